"""The collision kernel |z|^γ (|z|² I − z⊗z), averaged over a Maxwellian partner.

At the offset c from the drift of a partner with variance σ², the mean is

    σ² p I + r (|c|² I − c⊗c),

where p and r are confluent hypergeometric functions of |c|²/2σ². Far away they are (d − 1)|c|^γ
and |c|^γ. A table has their ratios to (|c|² + 2σ²)^(γ/2), at even steps of |c|²/(|c|² + 2σ²) from
0 to 1, and is interpolated by cubics.
"""

import math
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel

_INTERVALS, _WIDENED_INTERVALS = 1024, 256

# A partner narrower than this many of a lattice's spacings would act on scales that the score does
# not see. At 0.6 it drew the nearest particles in, and the exchange of energy sagged by 3%.
_LEAST_WIDTH = 0.9
# The factors that extrapolate from 1, 2, …, 10 steps of widening back to none.
_FACTORS = np.array([(-1.0) ** k * math.comb(10, k + 1) for k in range(10)])
# The table of the result is laid out for a partner that is so many steps wider.
_TABLE_STEPS = 3


def averaged_kernel(
    dimension: int, gamma: float, squares: Floats, variance: float, spacing: float = 0.0
) -> Floats:
    """p and r in two rows, at the given |c|², for particles with this spacing near the partner.

    A partner that is too narrow for them is widened in steps, and the result extrapolated back.
    That hides their grain, and leaves sums over a smooth f as they are.
    """
    step = max((_LEAST_WIDTH * spacing) ** 2 - variance, 0.0)
    return _look_up(
        _table(dimension, gamma), dimension, float(gamma), squares, float(variance), step
    )


def averaged_kernel_of_each(
    dimension: int, gamma: float, squares: Floats, variances: Floats
) -> Floats:
    """The same with a variance for each |c|², in arrays of any shape, and with no widening."""
    in_widths = averaged_kernel(dimension, gamma, (squares / variances).ravel(), 1.0)
    return in_widths.reshape(2, *squares.shape) * variances ** (gamma / 2)


@cache
def _table(d: int, gamma: float) -> Floats:
    from scipy.special import hyp1f1

    t, table = np.arange(_INTERVALS) / _INTERVALS, np.ones((_INTERVALS + 1, 2))
    for column, b in zip(table.T, (d / 2 + 1, d / 2 + 2), strict=True):
        series = hyp1f1(-gamma / 2, b, -t / (1 - t)) * (1 - t) ** (gamma / 2)
        column[:-1] = math.gamma(b + gamma / 2) / math.gamma(b) * series
    return table * [d - 1, 1]


@kernel
def _look_up(
    table: Floats, d: int, gamma: float, squares: Floats, variance: float, step: float
) -> Floats:
    if step:
        table, variance = _widened(table, d, gamma, variance, step), variance + _TABLE_STEPS * step
    return _interpolated(table, gamma, squares, variance)


@inlined
def _widened(table: Floats, d: int, gamma: float, variance: float, step: float) -> Floats:
    """The extrapolation as a table of its own, which has far fewer rows than a species."""
    scale, rows = 2 * (variance + _TABLE_STEPS * step), np.zeros((_WIDENED_INTERVALS + 1, 2))
    squares = np.empty(_WIDENED_INTERVALS)
    for i in range(len(squares)):
        squares[i] = scale * i / (len(squares) - i)
    for k, factor in enumerate(_FACTORS):
        widened = variance + (k + 1) * step
        found, added = _interpolated(table, gamma, squares, widened), 1 - variance / widened
        for i in range(len(squares)):
            rows[i, 0] += factor * found[0, i]
            # The added width must not diffuse in speed. It turns instead, with the same friction.
            rows[i, 1] += factor * (added / (d - 1) * found[0, i] + (1 - added) * found[1, i])
    for i in range(len(squares)):
        power = _power(1 / (squares[i] + scale), gamma)
        rows[i, 0], rows[i, 1] = rows[i, 0] / power, rows[i, 1] / power
    rows[-1, 0], rows[-1, 1] = table[-1, 0], table[-1, 1]
    return rows


@inlined
def _interpolated(table: Floats, gamma: float, squares: Floats, variance: float) -> Floats:
    found, intervals = np.empty((2, len(squares))), len(table) - 1.0
    places, powers = np.empty(len(squares)), np.empty(len(squares))
    # Apart from the look-ups, the roots and divisions are vectorised.
    for i in range(len(squares)):
        inverse = 1 / (squares[i] + 2 * variance)
        places[i], powers[i] = squares[i] * inverse * intervals, _power(inverse, gamma)
    for i in range(len(squares)):
        first = np.uint32(min(places[i] - 1, intervals - 3) if places[i] > 1 else 0.0)
        x = places[i] - first
        low, high = x * (x - 1), (x - 2) * (x - 3)
        p = r = 0.0
        weights = (1 - x) * high * (1 / 6), x * high / 2, (3 - x) * low / 2, (x - 2) * low * (1 / 6)
        for k in range(4):
            row = np.uint32(first + k)
            p, r = p + weights[k] * table[row, 0], r + weights[k] * table[row, 1]
        found[0, i], found[1, i] = max(powers[i] * p, 0.0), max(powers[i] * r, 0.0)
    return found


@inlined
def _power(inverse: float, gamma: float) -> float:
    return inverse * math.sqrt(inverse) if gamma == -3 else math.pow(inverse, -gamma / 2)
