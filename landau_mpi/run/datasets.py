"""Columns as xarray Datasets, with their meanings and, in SI, their units."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from landau_mpi.arrays import Array
from landau_mpi.io.store.scan_folder import Layout, Outcome
from landau_mpi.io.store.scan_table import columns_of, is_number, spelt
from landau_mpi.problem.columns import COLUMNS
from landau_mpi.version import __version__

if TYPE_CHECKING:
    import xarray

# By the end of a key, without the numbers of list entries. The first that fits counts.
_UNITS_OF_KEYS = {
    "source.density": "m⁻³/s",
    "density": "m⁻³",
    "temperature|energy": "eV",
    "drift|center|half_width": "m/s",
    "mass": "kg",
    "charge": "e",
    "power": "W/m³",
    "loss_rate": "1/s",
    "parallel|perpendicular": "m²/s³",
    "acceleration": "m/s²",
    "electric": "V/m",
    "magnetic": "T",
    "intensity": "W/m²",
    "wavelength": "m",
    "time.start|time.end|time.step|snapshot_interval|times": "s",
}
_SOURCE = {"source": f"landau_mpi {__version__}"}


def dataset_of_run(
    columns: Mapping[str, Array], species: Iterable[str], si: bool
) -> xarray.Dataset:
    import xarray

    described = _describe(columns, species, si)
    variables = {name: ("time", values, described[name]) for name, values in columns.items()}
    return xarray.Dataset(variables, attrs=_SOURCE)


def dataset_of_scan(layout: Layout, outcomes: Sequence[Outcome]) -> xarray.Dataset:
    import xarray

    keys, shape = list(layout.values), [len(values) for values in layout.values.values()]
    variables = {
        name: (keys, np.reshape([one.row.get(name, np.nan) for one in outcomes], shape), attributes)
        for name, attributes in _describe(columns_of(outcomes), layout.species, layout.si).items()
    }
    texts: dict[str, list[str]] = {
        "status": [one.status for one in outcomes],
        "folder": layout.folder_names(),
        "message": [one.message for one in outcomes],
    }
    variables |= {name: (keys, np.reshape(text, shape), {}) for name, text in texts.items()}
    coordinates = {key: _coordinate(key, layout.values[key], layout.si) for key in keys}
    return xarray.Dataset(variables, coordinates, _SOURCE)


def _coordinate(key: str, values: list[Any], si: bool) -> tuple[str, Array, dict[str, str]]:
    """Numbers stay numbers, and anything else is text."""
    name = re.sub(r"\.(\d+|values)\b", "", key)
    units = (unit for end, unit in _UNITS_OF_KEYS.items() if re.search(rf"\.({end})$", f".{name}"))
    attributes = {"units": unit} if si and (unit := next(units, "")) else {}
    if not all(map(is_number, values)):
        return key, np.array([spelt(value) for value in values]), attributes
    fits_integers = all(isinstance(value, int) and abs(value) < 2**63 for value in values)
    return key, np.array(values, int if fits_integers else float), attributes


def _describe(names: Iterable[str], species: Iterable[str], si: bool) -> dict[str, dict[str, str]]:
    anyone = f"(?:{'|'.join(map(re.escape, species))})"
    patterns = [
        re.sub("NAME|OTHER", lambda _: anyone, re.sub("_x$", "_[xyz]", column.name))
        for column in COLUMNS
    ]
    described: dict[str, dict[str, str]] = {}
    for name in names:
        fits = (c for c, p in zip(COLUMNS, patterns, strict=True) if re.fullmatch(p, name))
        described[name] = {}
        if column := next(fits, None):
            described[name]["description"] = column.meaning
            if column.unit and (si or name == "wall_time"):
                described[name]["units"] = column.unit
    return described
