"""The logarithm of a wider density, taken back to the nodes of the narrow one.

Grids are (planes, rows, nodes), with whole vectors in a row; a 2D grid has one row in each plane.
The wider density is never stored: a plane at a time is made and used while it is in the cache.
"""

import math
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, load, splat, store
from landau_mpi.jit.vectors import aligned_empty, aligned_zeros
from landau_mpi.score.density import logarithms

NO_BLUR = np.ones(1)


@cache
def gaussian_taps(variance: float, tail: float) -> Floats:
    """A Gaussian at the offsets …, −1, 0, 1, … for as long as it is above `tail` times its peak."""
    reach = max(1, math.floor(math.sqrt(-2 * variance * math.log(tail)) + 0.5))
    taps = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * variance))
    return taps / taps.sum()  # type: ignore[no-any-return]


@kernel
def put_logarithms(f: Floats, coefficient: float, result: Floats) -> None:
    """c log f, for whole vectors."""
    _put_logarithms(f, f.size, coefficient, result)


@kernel
def add_wide_logarithms(
    f: Floats,
    planes: tuple[int, int],
    taps: Floats,
    row_taps: Floats,
    coefficient: float,
    result: Floats,
) -> None:
    """Add ψ∗(c log ψ∗f) to the result, with the logarithm taken on these planes alone.

    The planes count from the first of f, and may lie beyond it, where f is zero.
    """
    count, rows, length = f.shape
    reach, row_reach, vectors = len(taps) // 2, len(row_taps) // 2, length // LANES
    start, stop = max(planes[0], -reach), min(planes[1], count + reach)
    # In a wide plane, a row is followed by room for its own blur and for the next row's.
    wide_rows, wide_length = rows + 2 * row_reach, -(-(length + 2 * reach) // LANES) * LANES
    margin, size, wide_size = -(-reach // LANES) * LANES, rows * length, wide_rows * wide_length
    flat = np.arange(0, wide_size + margin, LANES)
    narrow, tall, in_wide = flat[: rows * vectors], flat[: wide_rows * vectors], flat.copy()
    for k in range(len(tall)):
        in_wide[k] = k // vectors * wide_length + k % vectors * LANES
    padded, before = (
        aligned_zeros(size + 4 * row_reach * length),
        aligned_zeros(wide_size + 3 * margin),
    )
    wide, after = aligned_zeros(wide_size + 2 * margin), aligned_empty(wide_rows * length)
    logs = aligned_empty(max(stop - start, 0) * size)
    inner = 2 * row_reach * length
    for x in range(start, stop):
        near = max(x - reach, 0), min(x + reach + 1, count)
        some = taps[near[0] - x + reach : near[1] - x + reach]
        _blur(some, f.ravel(), near[0] * size, size, narrow, padded, inner, narrow, False)
        _blur(row_taps, padded, 0, length, tall, before, 2 * margin, in_wide, False)
        _blur(taps, before, margin - reach, 1, flat, wide, 0, flat, False)
        _put_logarithms(wide, wide_size + margin, coefficient, wide)
        _blur(taps, wide, margin - reach, 1, in_wide[: len(tall)], after, 0, tall, False)
        _blur(row_taps, after, 0, length, narrow, logs, (x - start) * size, narrow, False)
    for x in range(max(start - reach, 0), min(stop + reach, count) if start < stop else 0):
        near = max(x - reach, start), min(x + reach + 1, stop)
        some, at = taps[near[0] - x + reach : near[1] - x + reach], (near[0] - start) * size
        _blur(some, logs, at, size, narrow, result.ravel(), x * size, narrow, True)


@inlined
def _put_logarithms(f: Floats, size: int, coefficient: float, result: Floats) -> None:
    for at in range(0, size, LANES):
        store(result, at, coefficient * logarithms(load(f, at)))


@inlined
def _blur(
    taps: Floats,
    f: Floats,
    start: int,
    stride: int,
    sources: Integers,
    result: Floats,
    to: int,
    targets: Integers,
    adds: bool,
) -> None:
    """For each source, put Σ_k taps[k] f[start + source + k stride] in the result at its target.

    Four vectors go together, so that their additions overlap. The last may be done again.
    """
    for first in range(0, len(sources), 4):
        last = len(sources) - 1
        four = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b, c, d = sources[four[0]], sources[four[1]], sources[four[2]], sources[four[3]]
        places = targets[four[0]], targets[four[1]], targets[four[2]], targets[four[3]]
        s0 = s1 = s2 = s3 = splat(0.0)
        if adds:
            s0, s1 = load(result, to + places[0]), load(result, to + places[1])
            s2, s3 = load(result, to + places[2]), load(result, to + places[3])
        for k in range(len(taps)):
            at = start + k * stride
            s0, s1 = s0 + taps[k] * load(f, at + a), s1 + taps[k] * load(f, at + b)
            s2, s3 = s2 + taps[k] * load(f, at + c), s3 + taps[k] * load(f, at + d)
        for j in range(4):
            store(result, to + places[j], (s0, s1, s2, s3)[j])
