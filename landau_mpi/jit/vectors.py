"""Eight vectors at a time, as three `Lanes`. In 2D the third repeats the second, and is ignored."""

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit.compiler import inlined
from landau_mpi.jit.lanes import (
    LANES,
    Lanes,
    if_less,
    lane,
    lane_numbers,
    load,
    prefetch,
    splat,
    store,
    swap_lanes,
    total,
    with_lane,
)

Vector = tuple[Lanes, Lanes, Lanes]

# The work on eight particles is too long for the processor to see the next loads coming.
_AHEAD = 3 * LANES - 1
# Adding this to a whole number leaves it in the low bits, as an integer.
_WHOLE = 1.5 * 2.0**52
_WHOLE_BITS = int(np.float64(_WHOLE).view(np.int64))


@inlined
def aligned_empty(size: int) -> Floats:
    """A flat array that starts on a cache line, so that no vector straddles two."""
    memory = np.empty(size + LANES)
    skip = -np.int64(memory.ctypes.data) // 8 % LANES
    return memory[skip : skip + size]


@inlined
def aligned_zeros(size: int) -> Floats:
    values = aligned_empty(size)
    for k in range(size):
        values[k] = 0.0
    return values


@inlined
def load_vector(d: int, array: Floats, start: int) -> Vector:
    """The d rows of eight that begin at a flat index."""
    return load(array, start), load(array, start + LANES), load(array, start + (d - 1) * LANES)


@inlined
def store_vector(d: int, array: Floats, start: int, vector: Vector) -> None:
    store(array, start, vector[0])
    store(array, start + LANES, vector[1])
    if d == 3:
        store(array, start + 2 * LANES, vector[2])


@inlined
def load_some(array: Floats, row: int, first: int) -> Lanes:
    """Eight columns of a row of a 2D array. Past the row's end, its last value repeats."""
    if first + LANES <= array.shape[1]:
        return load(array, row * array.shape[1] + first)
    values = splat(0.0)
    for k in range(array.shape[1] - first):
        values = if_less(lane_numbers(), k, values, array[row, first + k])
    return values


@inlined
def load_or_zero(array: Floats, row: int, first: int) -> Lanes:
    """As `load_some`, with zeros past the row's end, for the weights of a sum."""
    return if_less(lane_numbers(), array.shape[1] - first, load_some(array, row, first), 0.0)


@inlined
def store_some(array: Floats, row: int, first: int, values: Lanes) -> None:
    if first + LANES <= array.shape[1]:
        store(array, row * array.shape[1] + first, values)
    else:
        for k in range(array.shape[1] - first):
            array[row, first + k] = lane(values, k)


@inlined
def store_whole(array: Floats, index: int, numbers: Lanes) -> None:
    """Eight whole numbers, for `load_whole`."""
    store(array, index, numbers + _WHOLE)


@inlined
def load_whole(array: Floats, index: int) -> int:
    """One of them. A conversion would queue behind the arithmetic, and hold up the next loads."""
    return int(np.float64(array[np.uint64(index)]).view(np.int64)) - _WHOLE_BITS


@inlined
def _chosen(indices: Integers, k: int) -> np.uint64:
    # numba tests every signed index for whether it counts from the end.
    return np.uint64(indices[np.uint64(min(k, len(indices) - 1))])


@inlined
def load_chosen(row: Floats, indices: Integers, first: int) -> Lanes:
    """The values at eight of the indices. Past the last index, its value repeats."""
    prefetch(row, _chosen(indices, first + _AHEAD))
    values = splat(0.0)
    for k in range(LANES):
        values = with_lane(values, k, row[_chosen(indices, first + k)])
    return values


@inlined
def store_chosen(row: Floats, indices: Integers, first: int, values: Lanes) -> None:
    prefetch(row, _chosen(indices, first + _AHEAD))
    for k in range(LANES):
        row[_chosen(indices, first + k)] = lane(values, k)


@inlined
def columns(array: Floats, start: int, stride: int) -> tuple[Lanes, ...]:
    """Of eight rows of eight that are `stride` apart."""
    a0, a1 = swap_lanes(load(array, start), load(array, start + stride), 1)
    a2, a3 = swap_lanes(load(array, start + 2 * stride), load(array, start + 3 * stride), 1)
    a4, a5 = swap_lanes(load(array, start + 4 * stride), load(array, start + 5 * stride), 1)
    a6, a7 = swap_lanes(load(array, start + 6 * stride), load(array, start + 7 * stride), 1)
    (b0, b2), (b1, b3) = swap_lanes(a0, a2, 2), swap_lanes(a1, a3, 2)
    (b4, b6), (b5, b7) = swap_lanes(a4, a6, 2), swap_lanes(a5, a7, 2)
    (c0, c4), (c1, c5) = swap_lanes(b0, b4, 4), swap_lanes(b1, b5, 4)
    (c2, c6), (c3, c7) = swap_lanes(b2, b6, 4), swap_lanes(b3, b7, 4)
    return c0, c1, c2, c3, c4, c5, c6, c7


@inlined
def transpose(array: Floats, source: int, result: Floats, target: int) -> None:
    """Write eight adjacent rows of eight as columns."""
    found = columns(array, source, LANES)
    for k in range(LANES):
        store(result, target + k * LANES, found[k])


@inlined
def chosen_range(row: Floats, indices: Integers) -> tuple[float, float]:
    """The lowest and highest of the values at the indices, leaving out any NaN."""
    lows, highs = splat(np.inf), splat(-np.inf)
    for first in range(0, len(indices), LANES):
        x = load_chosen(row, indices, first)
        lows, highs = if_less(x, lows, x, lows), if_less(highs, x, x, highs)
    low, high = np.inf, -np.inf
    for k in range(LANES):
        low, high = min(low, lane(lows, k)), max(high, lane(highs, k))
    return low, high


@inlined
def load_columns(d: int, array: Floats, first: int) -> Vector:
    """Eight columns of a (d, n) array."""
    return load_some(array, 0, first), load_some(array, 1, first), load_some(array, d - 1, first)


@inlined
def store_columns(d: int, array: Floats, first: int, vector: Vector) -> None:
    store_some(array, 0, first, vector[0])
    store_some(array, 1, first, vector[1])
    if d == 3:
        store_some(array, 2, first, vector[2])


@inlined
def repeated(d: int, numbers: Floats) -> Vector:
    """One vector, eight times."""
    return splat(numbers[0]), splat(numbers[1]), splat(numbers[d - 1])


@inlined
def offsets(d: int, array: Floats, first: int, center: Floats) -> Vector:
    """Eight columns of a (d, n) array, less one vector."""
    return minus(load_columns(d, array, first), repeated(d, center))


@inlined
def times(d: int, matrix: Floats, a: Vector) -> Vector:
    return _row_times(d, matrix, 0, a), _row_times(d, matrix, 1, a), _row_times(d, matrix, d - 1, a)


@inlined
def _row_times(d: int, matrix: Floats, row: int, a: Vector) -> Lanes:
    planar = matrix[row, 0] * a[0] + matrix[row, 1] * a[1]
    return planar + matrix[row, 2] * a[2] if d == 3 else planar


@inlined
def scaled(factor: Lanes, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def dot(d: int, a: Vector, b: Vector) -> Lanes:
    planar = a[0] * b[0] + a[1] * b[1]
    return planar + a[2] * b[2] if d == 3 else planar


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def plus_scaled(a: Vector, factor: Lanes, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def totals(columns: int, sums: Floats) -> Floats:
    """A matrix, from its entries as they were summed lane by lane."""
    found = np.empty(len(sums) // LANES)
    for k in range(len(found)):
        found[k] = total(load(sums, k * LANES))
    return found.reshape(-1, columns)
