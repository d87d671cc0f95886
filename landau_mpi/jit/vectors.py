"""Eight vectors at a time, as three `Lanes`. In 2D the third repeats the second, and is ignored."""

from landau_mpi.arrays import Floats
from landau_mpi.jit.compiler import inlined
from landau_mpi.jit.lanes import LANES, Lanes, load, store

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
def dot(d: int, a: Vector, b: Vector) -> Lanes:
    planar = a[0] * b[0] + a[1] * b[1]
    return planar + a[2] * b[2] if d == 3 else planar


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def plus_scaled(a: Vector, factor: Lanes, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]
