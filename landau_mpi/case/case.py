"""A validated case: from a file or a bundled name, with overrides, and back to TOML."""

import math
import os
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any, Self

import numpy as np
import tomli_w
from pydantic import ValidationError

from landau_mpi.case import rules
from landau_mpi.case.messages import explain, nearest
from landau_mpi.case.schema import CaseFile
from landau_mpi.errors import InputError
from landau_mpi.io.text import read_text
from landau_mpi.particles import default_epsilon

_LARGEST_FILE = 1_000_000


def bundled_cases() -> dict[str, str]:
    """The text of each bundled case, by name."""
    files = sorted((resources.files("landau_mpi.case") / "bundled").iterdir(), key=str)
    return {Path(file.name).stem: file.read_text(encoding="utf-8") for file in files}


class Case(CaseFile):
    """What to solve and how. Its attributes are the tables and keys of the case file."""

    @classmethod
    def load(
        cls, source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
    ) -> Self:
        """Read a TOML file or a bundled case. Overrides have dotted keys, like "grid.cells"."""
        path, bundled = Path(source), bundled_cases()
        if str(source) in bundled and not path.is_file():
            return cls.parse(bundled[str(source)], overrides)
        if not os.path.exists(path) and not path.suffix and len(path.parts) == 1:  # noqa: PTH110
            hint = nearest(str(source), bundled)
            raise InputError(f"{source} is neither a file nor a bundled case: {hint}")
        text = read_text(path, _LARGEST_FILE)
        try:
            return cls.parse(text, overrides, path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def parse(
        cls, text: str, overrides: Mapping[str, Any] | None = None, folder: Path = Path()
    ) -> Self:
        """Read TOML text, in which file names are relative to `folder`."""
        try:
            tables = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        return cls.from_tables(tables, overrides, folder)

    @classmethod
    def from_tables(
        cls,
        tables: Mapping[str, Any],
        overrides: Mapping[str, Any] | None = None,
        folder: Path = Path(),
    ) -> Self:
        """Build a case from nested dictionaries."""
        tables, overrides = _plain(tables), overrides or {}
        if any(key.endswith((".cells", ".half_width")) for key in overrides):
            _forget_default_epsilons(tables)
        for key, value in overrides.items():
            _assign(tables, key, _plain(value))
        _anchor_files(tables, folder)
        try:
            case = cls.model_validate(tables)
        except ValidationError as error:
            raise InputError(explain(error)) from None
        rules.check(case)
        return case

    def tables(self) -> dict[str, Any]:
        """The case as nested dictionaries, without the keys that have no value yet."""
        tables = self.model_dump(exclude_none=True)
        for species in tables["species"].values():
            if not species["grid"]:
                del species["grid"]
            if len(species["initial"]) == 1:
                species["initial"] = species["initial"][0]
        return tables

    def with_values(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with some dotted keys changed; None removes a key."""
        return self.from_tables(self.tables(), overrides)

    def values(self) -> dict[str, Any]:
        """Every value by its dotted key."""
        return _flatten(self.tables())

    def to_toml(self) -> str:
        return tomli_w.dumps(self.tables())


def _plain(value: Any) -> Any:
    """A deep copy in TOML's types, so that tuples, paths and numpy values are welcome."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _flatten(tables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= (
            _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def _assign(tables: Any, key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for part in parents:
        if isinstance(tables, list) and part.isdecimal() and int(part) < len(tables):
            tables = tables[int(part)]
        elif isinstance(tables, dict):
            tables = tables.setdefault(part, {})
    if not isinstance(tables, dict):
        hint = f"; pick an entry, as in initial.0.{last}" if isinstance(tables, list) else ""
        raise InputError(f"cannot set {key}: {'.'.join(parents)} is not a table{hint}")
    if value is None:
        tables.pop(last, None)
    else:
        tables[last] = value


def _subtables(tables: Any, key: str) -> list[dict[str, Any]]:
    """Each species' table or tables of a key, in a case that is not yet validated."""
    species = tables.get("species")
    values = (
        [s.get(key) for s in species.values() if isinstance(s, dict)]
        if isinstance(species, dict)
        else []
    )
    entries = (
        entry for value in values for entry in (value if isinstance(value, list) else [value])
    )
    return [entry for entry in entries if isinstance(entry, dict)]


def _anchor_files(tables: Any, folder: Path) -> None:
    """Make file names absolute, so that the saved case runs from anywhere."""
    for start in _subtables(tables, "initial"):
        if isinstance(start.get("file"), str):
            start["file"] = str((folder / os.path.expanduser(start["file"])).absolute())  # noqa: PTH111


def _forget_default_epsilons(tables: Any) -> None:
    """A saved case spells out ε. If it is just the default, a new spacing must bring a new one."""
    common = tables.get("grid") if isinstance(tables.get("grid"), dict) else {}
    for grid in [*_subtables(tables, "grid"), common]:
        keys: list[Any] = [(common | grid).get(key) for key in ("half_width", "cells", "epsilon")]
        if "epsilon" in grid and all(isinstance(key, int | float) and key > 0 for key in keys):
            # In SI the default is taken in scaled units, which this does not know.
            slack = 0.5 if tables.get("units") == "SI" else 1e-12
            if math.isclose(keys[2], default_epsilon(2 * keys[0] / keys[1]), rel_tol=slack):
                del grid["epsilon"]
