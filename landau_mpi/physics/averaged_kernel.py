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

_INTERVALS = 1 << 13

# A partner narrower than this many of a lattice's spacings would act on scales that the score does
# not see. At 0.6 it drew the nearest particles in, and the exchange of energy sagged by 3%.
_LEAST_WIDTH = 0.9
# The factors that extrapolate from 1, 2, …, 10 steps of widening back to none.
_FACTORS = np.array([(-1.0) ** k * math.comb(10, k + 1) for k in range(10)])
# Beyond this many steps in |c|², widening would change the kernel by under 1e-4.
_FAR = 250.0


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
def _add_looked_up(
    table: Floats,
    gamma: float,
    squares: Floats,
    variance: float,
    mix: tuple[float, float, float],
    found: Floats,
) -> None:
    """With the factors (a, b, c) in `mix`, add a p and b p + c r to the two rows of `found`."""
    places, powers = np.empty(len(squares)), np.empty(len(squares))
    # Apart from the look-ups, the roots and divisions are vectorised.
    for i in range(len(squares)):
        inverse = 1 / (squares[i] + 2 * variance)
        places[i] = squares[i] * inverse * _INTERVALS
        powers[i] = inverse * math.sqrt(inverse) if gamma == -3 else inverse ** (-gamma / 2)
    for i in range(len(squares)):
        k = np.uint32(places[i]) if 0 <= places[i] <= _INTERVALS else np.uint32(0)
        after = k + np.uint32(1)
        p = powers[i] * (table[k, 0] + (places[i] - k) * (table[after, 0] - table[k, 0]))
        r = powers[i] * (table[k, 1] + (places[i] - k) * (table[after, 1] - table[k, 1]))
        found[0, i] += mix[0] * p
        found[1, i] += mix[1] * p + mix[2] * r


@kernel
def _look_up(
    table: Floats, d: int, gamma: float, squares: Floats, variance: float, step: float
) -> Floats:
    found, near, count = np.zeros((2, len(squares))), np.empty(len(squares), np.int64), 0
    _add_looked_up(table, gamma, squares, variance, (1.0, 0.0, 1.0), found)
    near_squares = np.empty(len(squares))
    for i in range(len(squares)):
        near[count], near_squares[count] = i, squares[i]
        count += squares[i] < _FAR * step
    if not count:
        return found
    sums = np.zeros((2, count))
    for k, factor in enumerate(_FACTORS):
        widened = variance + (k + 1) * step
        # The added width must not diffuse in speed. It turns instead, with the same friction.
        added = 1 - variance / widened
        mix = factor, factor * added / (d - 1), factor * (1 - added)
        _add_looked_up(table, gamma, near_squares[:count], widened, mix, sums)
    for j in range(count):
        found[0, near[j]], found[1, near[j]] = max(sums[0, j], 0.0), max(sums[1, j], 0.0)
    return found
