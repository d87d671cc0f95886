"""Which keys of a saved case only spell out defaults, judged before the case is validated."""

from collections.abc import Mapping
from typing import Any

from landau_mpi.particles import is_default_epsilon

_BOX_KEYS = ("cells", "half_width", "center", "epsilon")


def forget_saved_defaults(tables: Any, overrides: Mapping[str, Any]) -> None:
    """A saved case spells out what followed from its other keys, and must follow their changes."""
    common, method = _table(tables, "grid"), _table(tables, "method")
    grids = [*species_tables(tables, "grid"), common]
    changed = {key.rpartition(".")[2] for key in overrides}
    is_resized = bool(changed & {"cells", "half_width"})
    is_own, has_box = method.get("frame") == "own", any("epsilon" in grid for grid in grids)
    forgotten: tuple[str, ...] = ()
    if is_own and _needs_fixed_frame(overrides):
        method["frame"], forgotten = "fixed", ("resolution", "grading")
    elif is_own and "resolution" in changed:
        forgotten = _BOX_KEYS * has_box
    elif is_own and has_box and is_resized:
        forgotten = ("resolution", "epsilon")
    is_refitted = is_own and "resolution" in (*changed, *forgotten)
    for grid in grids:
        if is_refitted and _has_default_cutoff(common | grid, _table(tables, "field")):
            grid.pop("cutoff", None)
        if is_resized and _has_default_epsilon(common | grid, tables.get("units") == "SI"):
            grid.pop("epsilon", None)
        for key in forgotten:
            grid.pop(key, None)


def _has_default_cutoff(grid: Mapping[str, Any], field: Mapping[str, Any]) -> bool:
    from landau_mpi.case.own_lattices import default_cutoff  # too heavy for every case to import

    resolution = grid.get("resolution")
    if not (isinstance(resolution, float) and 1e-9 < resolution < 1e9):
        return False
    return grid.get("cutoff") == default_cutoff(resolution, has_field=bool(field))


def _table(tables: Any, key: str) -> dict[str, Any]:
    return table if isinstance(table := tables.get(key), dict) else {}


def _has_default_epsilon(grid: Mapping[str, Any], is_si: bool) -> bool:
    if not all(_is_ordinary(grid.get(key)) for key in ("half_width", "cells", "epsilon")):
        return False
    return is_default_epsilon(grid["epsilon"], 2 * grid["half_width"] / grid["cells"], is_si)


def _needs_fixed_frame(overrides: Mapping[str, Any]) -> bool:
    wanted = {"method.frame": "fixed", "method.quadrature": "box", "method.solver": "spectral"}
    return any(str(overrides.get(key)).lower() == value for key, value in wanted.items())


def _is_ordinary(value: Any) -> bool:
    return isinstance(value, int | float) and 1e-60 <= value <= 1e60


def species_tables(tables: Any, key: str) -> list[dict[str, Any]]:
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
