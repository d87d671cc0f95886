"""Particles from plain arrays: one with a row for each particle, or several with names."""

import math
from collections.abc import Mapping
from functools import reduce

import numpy as np

from landau_mpi.arrays import Array, Floats
from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import (
    WEIGHT,
    named_columns,
    plain_name,
    refuse_possible_weights,
    role_of,
    species_columns,
    unnamed_columns,
)
from landau_mpi.io.readers.stored import (
    StoredArray,
    own_rows,
    read_rows,
    require_real,
    require_written,
)
from landau_mpi.parallel import Ranks

_VELOCITY_NAMES = ("v", "vel", "velocity", "velocities")
_REMEDY = "save named arrays instead, as numpy.savez(file, vx=…, vy=…, weight=…) does"


def read_particle_arrays(
    ranks: Ranks, arrays: Mapping[str, StoredArray], dimension: int, where: str
) -> tuple[Floats, Array | None]:
    """This rank's particles, as `FileParticles.columns`, and the species of each if it is given."""
    columns, rows = _read_columns(ranks, arrays, dimension, where)
    return columns, labels_in(arrays, rows, where)


def labels_in(arrays: Mapping[str, StoredArray], rows: range, where: str) -> Array | None:
    """The species of some particles, as text, from arrays or from fields of the only array."""
    first, own = next(iter(arrays.values()), None), slice(rows.start, rows.stop)
    records = first if len(arrays) == 1 and first is not None and first.dtype.names else None
    names, words = list(arrays if records is None else records.dtype.names or ()), []
    for name in (names[place] for place in species_columns(names)):
        array = arrays[name] if records is None else records
        # One value for the whole file is a title.
        if array.shape and (math.prod(array.shape) > 1 or records is not None):
            found = np.ravel(array[own] if records is None else array[own][name])
            if len(found) != len(rows):
                raise InputError(f"{where}: {name} needs a value for each particle")
            words.append(_as_text(found))
    return reduce(lambda a, b: np.char.add(np.char.add(a, " "), b), words) if words else None


def _as_text(found: Array) -> Array:
    if found.dtype.kind in "fiu":
        return np.char.mod("%.15g", found).astype(str)
    return found if found.dtype.kind == "U" else np.char.decode(found.astype("S"), errors="replace")


def _read_columns(
    ranks: Ranks, arrays: Mapping[str, StoredArray], dimension: int, where: str
) -> tuple[Floats, range]:
    names = list(arrays)
    matrices = [
        name for name in names if plain_name(name) in _VELOCITY_NAMES and arrays[name].shape[1:]
    ]
    if matrices:
        weights = [name for name in names if role_of(name) == WEIGHT]
        if len(matrices) > 1 or len(weights) > 1:
            raise InputError(f"{where}: velocities or weights are given twice")
        if not weights:
            refuse_possible_weights([name for name in names if name not in matrices], where)
        count, width = _matrix_shape(arrays[matrices[0]], dimension, f"{where}, {matrices[0]}")
        if width != dimension:
            raise InputError(
                f"{where}: {matrices[0]} has {width} columns, "
                f"but the case has dimension {dimension}"
            )
        rows = own_rows(ranks, count, where)
        others = [_column(arrays[name], count, rows, f"{where}, {name}") for name in weights]
        return np.array([*read_rows(arrays[matrices[0]], rows).T, *others]), rows
    if len(arrays) == 1 and not role_of(names[0]):
        return _read_single(ranks, arrays[names[0]], dimension, where)
    chosen = [names[place] for place in named_columns(names, dimension, where)]
    count = max(arrays[chosen[0]].shape, default=1)
    rows = own_rows(ranks, count, where)
    columns = [_column(arrays[name], count, rows, f"{where}, {name}") for name in chosen]
    return np.array(columns), rows


def _read_single(
    ranks: Ranks, array: StoredArray, dimension: int, where: str
) -> tuple[Floats, range]:
    if array.dtype.names and len(array.shape) == 1:
        fields = array.dtype.names
        chosen = [fields[place] for place in named_columns(fields, dimension, where)]
        require_written(array, where)
        rows = own_rows(ranks, array.shape[0], where)
        records = array[rows.start : rows.stop]
        own = range(len(rows))
        return np.array([_column(records[name], len(own), own, where) for name in chosen]), rows
    count, width = _matrix_shape(array, dimension, where)
    unnamed_columns(width, dimension, where, _REMEDY)
    rows = own_rows(ranks, count, where)
    return read_rows(array, rows).T, rows


def _matrix_shape(array: StoredArray, dimension: int, where: str) -> tuple[int, int]:
    require_real(array, where)
    needed = f"{where} has shape {array.shape}, but needs a row for each particle, (N, {dimension})"
    if len(array.shape) != 2:
        raise InputError(needed)
    count, width = array.shape
    if count in (dimension, dimension + 1) and width > dimension + 1:
        raise InputError(f"{needed}; save its transpose")
    return count, width


def _column(array: StoredArray, count: int, rows: range, where: str) -> Floats:
    require_real(array, where)
    if array.shape not in ((count,), (count, 1)):
        raise InputError(
            f"{where} has shape {array.shape}, but needs one value for each of {count} particles"
        )
    return read_rows(array, rows).reshape(-1)
