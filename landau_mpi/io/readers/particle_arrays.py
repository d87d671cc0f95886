"""Particles from plain arrays: one with a row for each particle, or several with names."""

from collections.abc import Mapping

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import (
    WEIGHT,
    named_columns,
    plain_name,
    refuse_possible_weights,
    role_of,
    unnamed_columns,
)
from landau_mpi.io.readers.stored import StoredArray, read_rows, require_real
from landau_mpi.parallel import Ranks

_VELOCITY_NAMES = ("v", "vel", "velocity", "velocities")
_REMEDY = "save named arrays instead, as numpy.savez(file, vx=…, vy=…, weight=…) does"


def read_particle_arrays(
    ranks: Ranks, arrays: Mapping[str, StoredArray], dimension: int, where: str
) -> Floats:
    """This rank's particles: a row for each velocity component, and one for any weights."""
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
        rows = ranks.share(count)
        others = [_column(arrays[name], count, rows, f"{where}, {name}") for name in weights]
        return np.array([*read_rows(arrays[matrices[0]], rows).T, *others])
    if len(arrays) == 1 and not role_of(names[0]):
        return _read_single(ranks, arrays[names[0]], dimension, where)
    chosen = [names[place] for place in named_columns(names, dimension, where)]
    count = max(arrays[chosen[0]].shape, default=1)
    rows = ranks.share(count)
    return np.array([_column(arrays[name], count, rows, f"{where}, {name}") for name in chosen])


def _read_single(ranks: Ranks, array: StoredArray, dimension: int, where: str) -> Floats:
    if array.dtype.names and len(array.shape) == 1:
        fields = array.dtype.names
        chosen = [fields[place] for place in named_columns(fields, dimension, where)]
        rows = ranks.share(array.shape[0])
        records = array[rows.start : rows.stop]
        own = range(len(rows))
        return np.array([_column(records[name], len(own), own, where) for name in chosen])
    count, width = _matrix_shape(array, dimension, where)
    unnamed_columns(width, dimension, where, _REMEDY)
    return np.ascontiguousarray(read_rows(array, ranks.share(count)).T)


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
