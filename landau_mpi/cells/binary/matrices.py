"""Symmetric matrices of a few dozen rows, flat, with `WIDTH` numbers to a row."""

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, if_less, lane_numbers, load, splat, store, total

WIDTH = 32
# The length of the rows whose products are summed.
CHUNK = 16 * LANES


@inlined
def add_products(rows: Floats, size: int, filled: int, matrix: Floats) -> None:
    """Add those of the first `filled` columns of `size` rows, to the lower triangle."""
    for i in range(size):
        for j in range(0, i + 1, 4):
            s0 = s1 = s2 = s3 = splat(0.0)
            for k in range(0, filled, LANES):
                x, at = load(rows, i * CHUNK + k), j * CHUNK + k
                s0, s1 = s0 + x * load(rows, at), s1 + x * load(rows, at + CHUNK)
                s2, s3 = s2 + x * load(rows, at + 2 * CHUNK), s3 + x * load(rows, at + 3 * CHUNK)
            sums = s0, s1, s2, s3
            for k in range(4):
                matrix[np.uint64(i * WIDTH + j + k)] += total(sums[k])


@inlined
def invert(matrix: Floats, size: int, spare: Floats) -> None:
    """Replace a positive matrix, given by its lower triangle, by minus its inverse.

    Gauss and Jordan's elimination, in the form that keeps the symmetry.
    """
    for i in range(size):
        for j in range(i):
            matrix[np.uint64(j * WIDTH + i)] = matrix[np.uint64(i * WIDTH + j)]
    for k in range(size):
        inverse = 1 / matrix[np.uint64(k * WIDTH + k)]
        for j in range(0, size, LANES):
            store(spare, j, load(matrix, k * WIDTH + j))
        for j in range(0, size, LANES):
            offset = lane_numbers() + (j - k)
            others = if_less(offset * offset, 0.5, 0.0, 1.0)
            pivot = if_less(others, 0.5, -1.0, load(spare, j)) * inverse
            for i in range(size):
                at = i * WIDTH + j
                store(matrix, at, load(matrix, at) * others - spare[np.uint64(i)] * pivot)
            store(matrix, k * WIDTH + j, pivot)
