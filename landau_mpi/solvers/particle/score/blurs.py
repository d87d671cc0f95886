"""The logarithm of a wider density, taken back to the nodes of the narrow one.

Grids are (planes, rows, nodes), with whole vectors in a row; a 2D grid has one row in each plane.
The wider density is never stored: a plane at a time is made and used while it is in the cache.
"""

import math
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import HAS_AVX512, LANES, load, splat, store
from landau_mpi.jit.vectors import aligned_empty, aligned_zeros
from landau_mpi.solvers.particle.score.density import logarithms

NO_BLUR = np.ones(1)
_TOGETHER = 8 if HAS_AVX512 else 4


@cache
def gaussian_taps(variance: float, tail: float) -> Floats:
    """A Gaussian at the offsets …, −1, 0, 1, … for as long as it is above `tail` times its peak."""
    reach = max(1, math.floor(math.sqrt(-2 * variance * math.log(tail)) + 0.5))
    taps = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * variance))
    return taps / taps.sum()  # type: ignore[no-any-return]


@kernel
def logarithms_on(f: Floats, planes: tuple[int, int], coefficient: float) -> Floats:
    """c log f on those of these planes that f has, and zero on its others."""
    result, size = aligned_zeros(f.size), f.size // max(len(f), 1)
    own = slice(max(planes[0], 0) * size, max(planes[1], 0) * size)
    _put_logarithms(f.ravel()[own], len(result[own]), coefficient, result[own])
    return result.reshape(f.shape)


@kernel
def add_wide_logarithms(
    f: Floats,
    planes: tuple[int, int],
    filled: int,
    taps: Floats,
    row_taps: Floats,
    coefficient: float,
    result: Floats,
) -> None:
    """Add ψ∗(c log ψ∗f) to the result, with the logarithm taken on these planes alone.

    The planes count from the first of f, and may lie beyond it, where f is zero. It is also zero
    past the `filled` nodes of a row, and the result means nothing there.
    """
    count, rows, length = f.shape
    reach, row_reach = len(taps) // 2, len(row_taps) // 2
    start, stop = max(planes[0], -reach), min(planes[1], count + reach)
    # In a wide plane, a row is followed by room for its own blur and for the next row's.
    wide_rows, wide_length, inner = rows + 2 * row_reach, filled + 2 * reach, 2 * row_reach * length
    size, tall_size, wide_size = rows * length, wide_rows * length, wide_rows * wide_length
    spare = 2 * (reach + LANES)
    padded, tall = aligned_zeros(size + 2 * inner), aligned_empty(tall_size)
    before, after = aligned_zeros(wide_size + spare), aligned_zeros(wide_size + spare)
    wide, logs = aligned_zeros(wide_size + spare), aligned_empty(max(stop - start, 0) * size)
    for x in range(start, stop):
        near = max(x - reach, 0), min(x + reach + 1, count)
        some = taps[near[0] - x + reach : near[1] - x + reach]
        _blur(some, f.ravel(), near[0] * size, size, size, padded, inner, False)
        _blur(row_taps, padded, 0, length, tall_size, tall, 0, False)
        _copy_rows(wide_rows, length, tall, length, before, 2 * reach, wide_length)
        _blur(taps, before, 0, 1, wide_size, wide, 0, False)
        _put_logarithms(wide, wide_size, coefficient, wide)
        _blur(taps, wide, 0, 1, wide_size, after, 0, False)
        _copy_rows(wide_rows, length, after, wide_length, tall, 0, length)
        _blur(row_taps, tall, 0, length, size, logs, (x - start) * size, False)
    for x in range(max(start - reach, 0), min(stop + reach, count) if start < stop else 0):
        near = max(x - reach, start), min(x + reach + 1, stop)
        some, at = taps[near[0] - x + reach : near[1] - x + reach], (near[0] - start) * size
        _blur(some, logs, at, size, size, result.ravel(), x * size, True)


@inlined
def _put_logarithms(f: Floats, size: int, coefficient: float, result: Floats) -> None:
    for at in range(0, size, LANES):
        store(result, at, coefficient * logarithms(load(f, at)))


@inlined
def _copy_rows(
    rows: int, length: int, f: Floats, stride: int, result: Floats, to: int, new_stride: int
) -> None:
    for row in range(rows):
        for k in range(0, length, LANES):
            store(result, to + row * new_stride + k, load(f, row * stride + k))


@inlined
def _blur(
    taps: Floats, f: Floats, start: int, stride: int, size: int, result: Floats, to: int, adds: bool
) -> None:
    """Put Σ_k taps[k] f[start + i + k stride] in result[to + i], for whole vectors up to `size`.

    Several vectors go together, so that their additions overlap.
    """
    together, zero = _TOGETHER * LANES, splat(0.0)
    for i in range(0, size - together + 1, together):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zero
        for k in range(len(taps)):
            at, tap = start + i + k * stride, taps[k]
            s0, s1 = s0 + tap * load(f, at), s1 + tap * load(f, at + LANES)
            s2, s3 = s2 + tap * load(f, at + 2 * LANES), s3 + tap * load(f, at + 3 * LANES)
            if _TOGETHER > 4:
                s4, s5 = s4 + tap * load(f, at + 4 * LANES), s5 + tap * load(f, at + 5 * LANES)
                s6, s7 = s6 + tap * load(f, at + 6 * LANES), s7 + tap * load(f, at + 7 * LANES)
        for j in range(_TOGETHER):
            at, found = to + i + j * LANES, (s0, s1, s2, s3, s4, s5, s6, s7)[j]
            store(result, at, found + load(result, at) if adds else found)
    for i in range(size - size % together, size, LANES):
        found = load(result, to + i) if adds else zero
        for k in range(len(taps)):
            found += taps[k] * load(f, start + i + k * stride)
        store(result, to + i, found)
