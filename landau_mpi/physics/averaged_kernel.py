"""The collision kernel |z|^γ (|z|² I − z⊗z), averaged over a Maxwellian partner.

At the offset c from the drift of a partner with variance σ², the mean is

    σ² p I + r (|c|² I − c⊗c),

where p and r are confluent hypergeometric functions of |c|²/2σ². Far away they are (d − 1)|c|^γ
and |c|^γ. Their ratio to (|c|² + 2σ²)^(γ/2) is tabulated, for any γ and dimension.
"""

import math
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.functions import exp2, inverse_sqrt, log2
from landau_mpi.jit.lanes import (
    LANES,
    Lanes,
    floor,
    if_less,
    lane,
    lane_numbers,
    load_half,
    splat,
    store,
)
from landau_mpi.jit.vectors import (
    aligned_empty,
    columns,
    load_some,
    load_whole,
    store_some,
    store_whole,
)

_INTERVALS = 1 << 13

# A partner narrower than this many of a lattice's spacings would act on scales that the score does
# not see. At 0.6 it drew the nearest particles in, and the exchange of energy sagged by 3%.
_LEAST_WIDTH = 0.9
# The factors that extrapolate from 1, 2, …, 10 steps of widening back to none.
_FACTORS = np.array([(-1.0) ** k * math.comb(10, k + 1) for k in range(10)])
# A widened partner has a table of its own. With so many intervals, it is good to 1e-4.
_WIDE_INTERVALS = 768

_Two = tuple[Lanes, Lanes]


def averaged_kernel(
    dimension: int, gamma: float, squares: Floats, variance: float, spacing: float = 0.0
) -> Floats:
    """p and r in two rows, at the given |c|², for particles with this spacing near the partner.

    A partner that is too narrow for them is widened in steps, and the result extrapolated back.
    That hides their grain, and leaves sums over a smooth f as they are.
    """
    table, gamma, variance = _table(dimension, gamma), float(gamma), float(variance)
    if (step := (_LEAST_WIDTH * spacing) ** 2 - variance) > 0:
        table, variance = _widened(table, dimension, gamma, variance, step), variance + step
    return _look_up(table, gamma, squares, variance)


def averaged_kernel_of_each(
    dimension: int, gamma: float, squares: Floats, variances: Floats
) -> Floats:
    """The same with a variance for each |c|², in arrays of any shape, and with no widening."""
    in_widths = averaged_kernel(dimension, gamma, (squares / variances).ravel(), 1.0)
    return in_widths.reshape(2, *squares.shape) * variances ** (gamma / 2)


@cache
def _table(d: int, gamma: float) -> Floats:
    """The two ratios at the start of each interval. One more row follows the end of the last."""
    from scipy.special import hyp1f1

    t = np.arange(_INTERVALS) / _INTERVALS
    table = np.ones((2, _INTERVALS + 2))
    for row, b in zip(table, (d / 2 + 1, d / 2 + 2), strict=True):
        series = hyp1f1(-gamma / 2, b, -t / (1 - t)) * (1 - t) ** (gamma / 2)
        row[:_INTERVALS] = math.gamma(b + gamma / 2) / math.gamma(b) * series
    table[0] *= d - 1
    return table.T.copy()


@inlined
def _looked_up(
    table: Floats, gamma: float, squares: Lanes, variance: float, scratch: Floats
) -> _Two:
    """p and r. The scratch has room for nine vectors."""
    root, last = inverse_sqrt(squares + 2 * variance), len(table) - 2
    power = root * root * root if gamma == -3 else exp2(-gamma * log2(root))
    places = squares * (root * root) * last
    # A place that is not a number takes the last interval.
    starts = floor(if_less(places, last, if_less(places, 0.0, 0.0, places), last))
    store_whole(scratch, LANES * LANES, starts)
    for k in range(LANES):
        store(scratch, k * LANES, load_half(table, 2 * load_whole(scratch, LANES * LANES + k)))
    p, r, next_p, next_r = columns(scratch, 0, LANES)[:4]
    past = places - starts
    return power * (p + past * (next_p - p)), power * (r + past * (next_r - r))


@kernel
def _look_up(table: Floats, gamma: float, squares: Floats, variance: float) -> Floats:
    found, scratch = np.empty((2, len(squares))), aligned_empty((LANES + 1) * LANES)
    row = squares.reshape(1, len(squares))
    for i in range(0, len(squares), LANES):
        p, r = _looked_up(table, gamma, load_some(row, 0, i), variance, scratch)
        store_some(found, 0, i, p)
        store_some(found, 1, i, r)
    return found


@kernel
def _widened(table: Floats, d: int, gamma: float, variance: float, step: float) -> Floats:
    """The table, for the variance and one step together, of a partner that is widened."""
    found, scratch = np.empty((_WIDE_INTERVALS + 2, 2)), aligned_empty((LANES + 1) * LANES)
    for i in range(0, _WIDE_INTERVALS, LANES):
        shares = (lane_numbers() + i) / _WIDE_INTERVALS
        sums = 2 * (variance + step) / (1.0 - shares)
        p = r = splat(0.0)
        for k in range(len(_FACTORS)):
            widened = variance + (k + 1) * step
            wide_p, wide_r = _looked_up(table, gamma, shares * sums, widened, scratch)
            # The added width must not diffuse in speed. It turns instead, with the same friction.
            added = 1 - variance / widened
            p += _FACTORS[k] * wide_p
            r += _FACTORS[k] * (added / (d - 1) * wide_p + (1 - added) * wide_r)
        scales = exp2(-gamma / 2 * log2(sums))
        for k in range(LANES):
            found[i + k, 0] = max(lane(p * scales, k), 0.0)
            found[i + k, 1] = max(lane(r * scales, k), 0.0)
    for k in range(_WIDE_INTERVALS, len(found)):
        found[k, 0], found[k, 1] = d - 1, 1.0
    return found
