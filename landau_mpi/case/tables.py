"""A case as nested dictionaries, before it is validated: dotted keys, and file names."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.errors import InputError
from landau_mpi.particles import is_default_epsilon


def prepared(tables: Mapping[str, Any], overrides: Mapping[str, Any], folder: Path) -> Any:
    """A copy in TOML's types, with the overrides made, and file names taken from `folder`."""
    tables = _plain(tables)
    if any(key.endswith((".cells", ".half_width")) for key in overrides):
        _forget_default_epsilons(tables)
    for key, value in overrides.items():
        _assign(tables, key, _plain(value))
    _anchor_files(tables, folder)
    return tables


def _plain(value: Any) -> Any:
    """A deep copy in TOML's types, so that tuples, paths and numpy values are welcome."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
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
        if "epsilon" in grid and all(_is_ordinary(key) for key in keys):
            half_width, cells, epsilon = keys
            if is_default_epsilon(epsilon, 2 * half_width / cells, tables.get("units") == "SI"):
                del grid["epsilon"]


def _is_ordinary(value: Any) -> bool:
    return isinstance(value, int | float) and 1e-60 <= value <= 1e60
