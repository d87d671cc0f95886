"""One integer for each cell of an unbounded grid, in row-major order."""

from itertools import product

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import Lanes, if_less

_BITS = 21
_MIDDLE = 1 << (_BITS - 1)

# Coordinates are held within this many cells of the origin, so that they fit a key. A particle
# that far out is alone, and the last cell is as lonely.
_FARTHEST = float(_MIDDLE - 64)


@inlined
def coordinate(value: float, origin: float, inverse_spacing: float) -> float:
    """A position in cells from the origin; NaN goes to the far end too."""
    x = (value - origin) * inverse_spacing
    return max(x, -_FARTHEST) if x < _FARTHEST else _FARTHEST


@inlined
def coordinates(values: Lanes, origin: float, inverse_spacing: float) -> Lanes:
    """As `coordinate`, to the last bit."""
    x = (values - origin) * inverse_spacing
    return if_less(x, _FARTHEST, if_less(x, -_FARTHEST, -_FARTHEST, x), _FARTHEST)


@kernel
def cell_keys(points: Floats, origin: Floats, inverse_spacing: float, shift: int) -> Integers:
    """The key of each (d, n) point's block of 2^shift cells a side."""
    keys = np.zeros(points.shape[1], np.int64)
    for axis in range(len(points)):
        start = origin[axis]
        for i in range(len(keys)):
            # Most processors convert only to 32 bits in vectors.
            cell = np.int32(np.floor(coordinate(points[axis, i], start, inverse_spacing)))
            keys[i] = (keys[i] << _BITS) + (cell >> shift) + _MIDDLE
    return keys


def key_offsets(*steps: range) -> Integers:
    """What to add to a key to take each combination of steps along the axes."""
    strides = 1 << _BITS * np.arange(len(steps))[::-1]
    return np.array(list(product(*steps)), np.int64) @ strides


def key_indices(keys: Integers, dimension: int) -> Integers:
    """The (d, n) indices that keys stand for."""
    shifts = _BITS * np.arange(dimension)[::-1, np.newaxis]
    return (keys >> shifts & (1 << _BITS) - 1) - _MIDDLE


def group_by(keys: Integers) -> tuple[Integers, Integers, Integers]:
    """The order that sorts keys, the distinct keys, and the start and end of each one's run."""
    # Neighbours mostly share their keys, so only the first of each run is sorted.
    starts = _starts_of_runs(keys)
    return _joined_runs(keys, starts, np.argsort(keys[starts[:-1]], kind="stable"))


@kernel
def _starts_of_runs(keys: Integers) -> Integers:
    """And the end of the last."""
    starts, count = np.zeros(len(keys) + 1, np.int64), min(len(keys), 1)
    for i in range(1, len(keys)):
        starts[count] = i
        count += keys[i] != keys[i - 1]
    starts[count] = len(keys)
    return starts[: count + 1]


@kernel
def _joined_runs(
    keys: Integers, starts: Integers, runs: Integers
) -> tuple[Integers, Integers, Integers]:
    order, distinct, bounds = np.empty_like(keys), np.empty_like(runs), np.zeros_like(starts)
    count = place = 0
    for run in runs:
        start, stop = starts[run], starts[run + 1]
        count += count == 0 or keys[start] != distinct[count - 1]
        for k in range(stop - start):
            order[np.uint64(place + k)] = start + k
        place += stop - start
        distinct[count - 1], bounds[count] = keys[start], place
    return order, distinct[:count].copy(), bounds[: count + 1].copy()
