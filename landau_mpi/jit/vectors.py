"""Eight vectors at a time, as three `Lanes`. In 2D the third repeats the second, and is ignored."""

from landau_mpi.arrays import Floats
from landau_mpi.jit.compiler import inlined
from landau_mpi.jit.lanes import LANES, Lanes, if_less, lane, lane_numbers, load, splat, store

Vector = tuple[Lanes, Lanes, Lanes]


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
def store_some(array: Floats, row: int, first: int, values: Lanes) -> None:
    if first + LANES <= array.shape[1]:
        store(array, row * array.shape[1] + first, values)
    else:
        for k in range(array.shape[1] - first):
            array[row, first + k] = lane(values, k)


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
