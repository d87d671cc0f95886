"""Array types, allocation and index arithmetic."""

import ctypes
import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Complexes = NDArray[np.complex128]

# The indices of a grid's nodes along each axis. Values on a box have those axes, then any channels.
NodeBox = tuple[range, ...]
Shape = tuple[int, ...]

_CACHE_LINE = 64


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + _CACHE_LINE // 8)
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(buffer.data)) % _CACHE_LINE // 8
    return buffer[skip : skip + size].reshape(shape)


def axis_pairs(d: int) -> list[tuple[int, int]]:
    """The components (a, b) of a symmetric matrix, with a ≤ b."""
    return list(combinations_with_replacement(range(d), 2))


def even_share(total: int, parts: int, part: int) -> range:
    """The items of one part, when `total` are cut into shares as equal as can be."""
    return range(total * part // parts, total * (part + 1) // parts)


def even_slices(total: int, parts: int) -> list[slice]:
    shares = (even_share(total, parts, part) for part in range(parts))
    return [slice(share.start, share.stop) for share in shares]


def overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), max(a.start, b.start, min(a.stop, b.stop)))


def within(part: NodeBox, whole: NodeBox) -> tuple[slice, ...]:
    """Where the values on a box have those on a part of it."""
    pairs = zip(part, whole, strict=True)
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in pairs)


def binned(bins: Integers, weights: Floats, count: int) -> Floats:
    """The sum of the weights in each bin. Of none, numpy gives integers, unlike on other ranks."""
    return np.bincount(bins, weights, count).astype(float, copy=False)


def consecutive(begins: Integers, counts: Integers) -> Integers:
    """The ranges of `counts` integers from `begins`, end to end."""
    shifts: Integers = np.repeat(begins - (np.cumsum(counts) - counts), counts)
    return shifts + np.arange(len(shifts))


def along_each_axis(values: Floats, matrices: Sequence[Floats]) -> Floats:
    """Each of the first axes multiplied by its (new, old) matrix."""
    for axis, matrix in enumerate(matrices):
        before, after = values.shape[:axis], values.shape[axis + 1 :]
        if after:
            product = matrix @ values.reshape(*before, matrix.shape[1], math.prod(after))
        else:
            product = values.reshape(-1, matrix.shape[1]) @ matrix.T
        values = product.reshape(*before, len(matrix), *after)
    return values
