"""A case as nested dictionaries, before it is validated: dotted keys, and file names."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.case.schema import MOST_SPECIES
from landau_mpi.errors import InputError

# Keys whose values are words from a list, in which letter case does not matter.
_WORD_KEYS = {
    *("units", "coulomb_log", "grading", "mass", "model", "kind", "integrator", "solver", "frame"),
    *("entropy", "quadrature", "pair_sum", "gaussian_sum", "remap"),
    *("tree_theta", "tree_order", "tree_leaf_size"),
}


def prepared(tables: Mapping[str, Any], overrides: Mapping[str, Any], folder: Path) -> Any:
    """A copy in TOML's types, with the overrides made, and file names taken from `folder`."""
    tables = plain(tables)
    for key, value in overrides.items():
        _assign(tables, key, plain(value))
    if isinstance(species := tables.get("species"), dict) and len(species) > MOST_SPECIES:
        raise InputError(f"the case has {len(species):,} species; the limit is {MOST_SPECIES}")
    if isinstance(tables.get("method"), dict):
        tables["method"].pop("tree_nesting", None)  # Stored cases have it; patches always nest.
    _settle_letter_case(tables)
    _anchor_files(tables, folder)
    return tables


def plain(value: Any) -> Any:
    """A deep copy in TOML's types, so that tuples, paths and numpy values are welcome."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def flattened(tables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= (
            flattened(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else {prefix + key: value}
        )
    return flat


def _assign(tables: Any, key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for part in parents:
        if isinstance(tables, list) and part.isdecimal() and int(part) < len(tables):
            tables = tables[int(part)]
        elif isinstance(tables, dict):
            tables = tables.setdefault(part, {})
    is_entry = isinstance(tables, list) and last.isdecimal() and value is not None
    if is_entry and int(last) < len(tables):
        tables[int(last)] = value
        return
    if is_entry:
        raise InputError(f"cannot set {key}: its list has the entries 0 to {len(tables) - 1}")
    if not isinstance(tables, dict):
        hint = f"; pick an entry, as in initial.0.{last}" if isinstance(tables, list) else ""
        raise InputError(f"cannot set {key}: {'.'.join(parents)} is not a table{hint}")
    if value is None:
        tables.pop(last, None)
    else:
        tables[last] = value


def _anchor_files(tables: Any, folder: Path) -> None:
    """Make file names absolute, so that the saved case runs from anywhere."""
    for key, value in tables.items() if isinstance(tables, dict) else enumerate(tables):
        if isinstance(value, dict | list):
            _anchor_files(value, folder)
        elif key == "file" and isinstance(value, str):
            tables[key] = str((folder / os.path.expanduser(value)).absolute())  # noqa: PTH111


def _settle_letter_case(tables: Any) -> None:
    for key, value in tables.items() if isinstance(tables, dict) else enumerate(tables):
        if isinstance(value, dict | list):
            _settle_letter_case(value)
        elif key in _WORD_KEYS and isinstance(value, str):
            tables[key] = "SI" if value.lower() == "si" else value.lower()
