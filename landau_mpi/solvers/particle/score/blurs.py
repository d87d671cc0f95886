"""The logarithm of a blurred density, taken back to the nodes by the same blur.

Grids are (planes, rows, nodes), with whole vectors in a row; a 2D grid has one row in each plane.
The blurred density is never stored: a plane at a time is made and used while it is in the cache.
"""

import math
from functools import reduce

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import HAS_AVX512, LANES, load, splat, store
from landau_mpi.jit.vectors import aligned_empty, aligned_zeros
from landau_mpi.solvers.particle.score.density import logarithms

NO_BLUR = np.ones(1)
_TOGETHER = 8 if HAS_AVX512 else 4
# Up to these variances, three taps do, five, and seven. Past the last, they are applied in turn.
_VARIANCES = np.array([0.34, 0.65, 1.05])


def taps_for(variance: float, excess: float = 0.0) -> Floats:
    """A short blur. As far as its taps allow, it has a Gaussian's cumulants, but for the fourth."""
    if variance < 1e-9:
        return NO_BLUR
    if (parts := math.ceil(variance / _VARIANCES[-1])) > 1:
        return reduce(np.convolve, [taps_for(variance / parts, excess / parts)] * parts)
    reach = 1 + int(_VARIANCES.searchsorted(variance))
    powers = np.vander(np.arange(-reach, reach + 1.0), increasing=True).T
    fourth, sixth = 3 * variance**2 + excess, 15 * variance * (variance**2 + excess)
    taps = np.linalg.solve(powers, [1, 0, variance, 0, fourth, 0, sixth][: len(powers)])
    return taps if taps.min() > 0 else taps_for(variance, excess / 2)


@kernel
def add_blurred_logarithms(
    f: Floats,
    planes: tuple[int, int],
    taps: Floats,
    row_taps: Floats,
    coefficient: float,
    result: Floats,
) -> None:
    """Add ψ∗(c log ψ∗f) to the result, with the logarithm taken on these planes alone.

    The planes count from the first of f, and may lie beyond it, where f is zero. Each plane has a
    rim of zeros as wide as the taps reach, and the result means nothing there.
    """
    (count, rows, length), values, sums = f.shape, f.ravel(), result.ravel()
    size, reach = rows * length, len(taps) // 2
    start, stop = max(planes[0], -reach), min(planes[1], count + reach)
    if not reach:
        _add_logarithms(values, start * size, stop * size, coefficient, sums)
        return
    # A plane is blurred as one long row, with room before and after it.
    room = (reach + 1) * length
    above = room - len(row_taps) // 2 * length
    one, two = aligned_zeros(size + 2 * room), aligned_zeros(size + 2 * room)
    # Each plane of logarithms takes the place of the oldest, which no more of the result needs.
    logs, back = aligned_empty(len(taps) * size), np.empty(len(taps))
    for x in range(start, stop + 2 * reach if start < stop else 0):
        if x < stop:
            near = max(x - reach, 0), min(x + reach + 1, count)
            some = taps[near[0] - x + reach : near[1] - x + reach]
            _blur(some, values, near[0] * size, size, size, one, room, False)
            _blur(row_taps, one, above, length, size, two, room, False)
            _blur(taps, two, room - reach, 1, size, one, room, False)
            for at in range(room, room + size, LANES):
                store(one, at, coefficient * logarithms(load(one, at)))
            _blur(taps, one, room - reach, 1, size, two, room, False)
            _blur(row_taps, two, above, length, size, logs, (x - start) % len(taps) * size, False)
        if 0 <= x - reach < count:
            for k in range(len(taps)):
                back[(x - start - k) % len(taps)] = taps[k] * (start <= x - k < stop)
            held = back[: min(x + 1, stop) - start]
            _blur(held, logs, 0, size, size, sums, (x - reach) * size, True)


@inlined
def _add_logarithms(f: Floats, start: int, stop: int, coefficient: float, result: Floats) -> None:
    for at in range(start, stop, LANES):
        store(result, at, load(result, at) + coefficient * logarithms(load(f, at)))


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
