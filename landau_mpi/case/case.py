"""A validated case: from a file or a bundled name, with overrides, and back to TOML."""

import os
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from importlib import resources
from itertools import product
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import PrivateAttr, ValidationError

from landau_mpi.case import rules
from landau_mpi.case.messages import explain
from landau_mpi.case.migrations import OLD_HEADING, mean_energies
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.tables import flattened, prepared
from landau_mpi.errors import InputError, nearest
from landau_mpi.io.text import read_text

_LARGEST_FILE = 1_000_000


def bundled_cases() -> dict[str, str]:
    """The text of each bundled case, by name."""
    files = sorted((resources.files("landau_mpi.case") / "bundled").iterdir(), key=str)
    return {Path(file.name).stem: file.read_text(encoding="utf-8") for file in files}


def text_of(source: str | os.PathLike[str]) -> tuple[str, Path | None]:
    """The text of a file and its folder, or that of a bundled case, which has none."""
    path, bundled = Path(source), bundled_cases()
    if str(source) in bundled and not path.is_file():
        return bundled[str(source)], None
    if not os.path.exists(path) and not path.suffix and len(path.parts) == 1:  # noqa: PTH110
        is_near = os.path.isfile(f"{source}.toml")  # noqa: PTH113
        hint = f"did you mean {source}.toml?" if is_near else nearest(str(source), bundled)
        raise InputError(f"{source} is neither a file nor a bundled case: {hint}")
    return read_text(path, _LARGEST_FILE), path.parent


class Case(CaseFile):
    """What to solve and how. Its attributes are the tables and keys of the case file.

    A run fills in the keys that were left open. Those show as attributes, but are no part of the
    case's text or of a changed copy, where they might not suit the new plasma.
    """

    _stated: dict[str, Any] | None = PrivateAttr(None)
    _derived: dict[str, Any] = PrivateAttr({})

    @classmethod
    def load(
        cls, source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
    ) -> Self:
        """Read and check a case.

        Args:
            source: the path of a TOML file, or the name of a bundled case.
            overrides: dotted keys with values in the case's units, like {"grid.cells": 40}.
                None removes a key.
        """
        text, folder = text_of(source)
        if folder is None:
            return cls.parse(text, overrides)
        try:
            return cls.parse(text, overrides, folder)
        except InputError as error:
            raise InputError(f"{Path(source)}: {error}") from None

    @classmethod
    def parse(
        cls, text: str, overrides: Mapping[str, Any] | None = None, folder: Path = Path()
    ) -> Self:
        """Read TOML text, in which file names are relative to `folder`."""
        try:
            tables = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        if text.startswith(OLD_HEADING):
            saved = cls.from_tables(tables, None, folder)
            tables = saved.with_values(mean_energies(saved)).tables()
        return cls.from_tables(tables, overrides, folder)

    @classmethod
    def from_tables(
        cls,
        tables: Mapping[str, Any],
        overrides: Mapping[str, Any] | None = None,
        folder: Path = Path(),
    ) -> Self:
        """Build and check a case.

        Args:
            tables: nested dictionaries with the keys and units of a case file.
            overrides: as for `load`.
            folder: what file names are relative to.
        """
        try:
            case = cls.model_validate(prepared(tables, overrides or {}, folder))
        except ValidationError as error:
            raise InputError(explain(error, CaseFile)) from None
        rules.check(case)
        return case

    def tables(self) -> dict[str, Any]:
        """The keys that were stated, as nested dictionaries."""
        return deepcopy(self._stated) or self._dumped(exclude_unset=True)

    def with_values(self, overrides: Mapping[str, Any]) -> Self:
        """A changed copy.

        Args:
            overrides: as for `load`.
        """
        return self.from_tables(self.tables(), overrides)

    def filled(self, derived: Mapping[str, Any]) -> Self:
        """A copy in which open keys have these values. None opens a key again."""
        derived = {
            k: value for k, value in (self._derived | {**derived}).items() if value is not None
        }
        case = self.with_values(derived)
        case._stated, case._derived = self.tables(), derived
        return case

    @property
    def derived(self) -> dict[str, Any]:
        """The values that were filled in, by dotted key."""
        return dict(self._derived)

    def values(self) -> dict[str, Any]:
        """Every value by its dotted key, whether stated, derived or a plain default."""
        values = flattened(self._dumped(exclude_unset=False))
        if self.collisions.strength is not None:
            del values["collisions.coulomb_log"]  # it has no effect
        return values

    def to_toml(self) -> str:
        """The text of a case file, with only the keys that were stated."""
        return tomli_w.dumps(self.tables())

    def _dumped(self, exclude_unset: bool) -> dict[str, Any]:
        tables = self.model_dump(exclude_none=True, exclude_unset=exclude_unset)
        for species, key in product(tables["species"].values(), ("initial", "source", "diffusion")):
            if len(species.get(key, ())) == 1:
                species[key] = species[key][0]
        return _without_empty(tables)


def _without_empty(tables: dict[str, Any]) -> dict[str, Any]:
    inner = ((k, _without_empty(v) if isinstance(v, dict) else v) for k, v in tables.items())
    return {key: value for key, value in inner if value not in ({}, [])}
