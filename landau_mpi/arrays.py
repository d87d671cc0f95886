"""Array types, allocation and index arithmetic."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Complexes = NDArray[np.complex128]

_CACHE_LINE = 64


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + _CACHE_LINE // 8)
    skip = -buffer.__array_interface__["data"][0] % _CACHE_LINE // 8
    return buffer[skip : skip + size].reshape(shape)


def even_cuts(total: int, parts: int) -> Integers:
    """The `parts` + 1 places that cut `total` items into shares as equal as can be."""
    return total * np.arange(parts + 1) // parts


def even_slices(total: int, parts: int) -> list[slice]:
    return [slice(total * k // parts, total * (k + 1) // parts) for k in range(parts)]


def consecutive(begins: Integers, counts: Integers) -> Integers:
    """The ranges of `counts` integers from `begins`, end to end."""
    shifts: Integers = np.repeat(begins - (np.cumsum(counts) - counts), counts)
    return shifts + np.arange(len(shifts))


def along_each_axis(values: Floats, matrices: Sequence[Floats]) -> Floats:
    """Each of the first axes multiplied by its (new, old) matrix."""
    for axis, matrix in enumerate(matrices):
        before, after = values.shape[:axis], values.shape[axis + 1 :]
        if after:
            product = matrix @ values.reshape(*before, matrix.shape[1], -1)
        else:
            product = values.reshape(-1, matrix.shape[1]) @ matrix.T
        values = product.reshape(*before, -1, *after)
    return values


def scattered(integers: Integers) -> Floats:
    """Numbers in [0, 1) that look random, but depend on the integers alone."""
    mixed = (integers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return np.asarray(mixed * 2.0**-64)


def noise(ids: Integers, rows: int) -> Floats:
    """Rows of numbers with mean 0 and variance 1 that depend on the ids alone."""
    return math.sqrt(12) * (scattered(rows * ids + np.arange(rows)[:, np.newaxis]) - 0.5)
