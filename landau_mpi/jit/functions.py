"""Elementary functions of `Lanes`, good to a few units in the last place.

numba's own exp, log and pow work on one number at a time.
"""

import math

from numpy.polynomial import Chebyshev, Polynomial

from landau_mpi.jit.compiler import inlined
from landau_mpi.jit.lanes import (
    HAS_AVX512,
    Lanes,
    bits_to_exponent,
    exponent_to_bits,
    if_less,
    rough_inverse_sqrt,
    sqrt,
)

LOG2_E = 1 / math.log(2)

# Adding this to x leaves round(x), biased as an exponent is, in the low bits.
_ROUNDER = 2.0**52 + 1023


def _economised(series: list[float], low: float, high: float, degree: int) -> tuple[float, ...]:
    """A long Taylor series cut to `degree` with the least error on an interval."""
    chebyshev = Polynomial(series).convert(domain=[low, high], kind=Chebyshev)
    return tuple(map(float, chebyshev.cutdeg(degree).convert(kind=Polynomial).coef))


# 2^x for |x| ≤ ½, and log₂((1 + s)/(1 − s))/s in powers of s² for |s| ≤ 3 − 2√2.
_EXP = _economised([math.log(2) ** k / math.factorial(k) for k in range(20)], -0.5, 0.5, 11)
_LOG = _economised([2 * LOG2_E / (2 * k + 1) for k in range(20)], 0.0, 0.0295, 7)


@inlined
def inverse_sqrt(x: Lanes) -> Lanes:
    if not HAS_AVX512:
        return 1.0 / sqrt(x)
    y = rough_inverse_sqrt(x)
    error = 1.0 - x * y * y
    return y + y * error * (0.5 + error * (0.375 + error * 0.3125))


@inlined
def reciprocal(x: Lanes) -> Lanes:
    if not HAS_AVX512:
        return 1.0 / x
    # Refining an estimate is quicker than a division of eight lanes.
    y = inverse_sqrt(x)
    return y * y


@inlined
def exp2(x: Lanes) -> Lanes:
    """2^x for x < 1023, and zero below the smallest normal number."""
    x = if_less(x, -1023.0, -1023.0, x)
    rounded = x + _ROUNDER
    r = x - (rounded - _ROUNDER)
    # Even and odd powers apart: two short chains of dependent operations, not one long one.
    c, r2 = _EXP, r * r
    even = c[0] + r2 * (c[2] + r2 * (c[4] + r2 * (c[6] + r2 * (c[8] + r2 * c[10]))))
    odd = c[1] + r2 * (c[3] + r2 * (c[5] + r2 * (c[7] + r2 * (c[9] + r2 * c[11]))))
    return (even + r * odd) * bits_to_exponent(rounded)


@inlined
def log2(x: Lanes) -> Lanes:
    """log₂ x for positive normal x."""
    rounded = exponent_to_bits(x * math.sqrt(2.0))
    power = bits_to_exponent(rounded)
    s = (x - power) / (x + power)
    c, s2 = _LOG, s * s
    s4 = s2 * s2
    even = c[0] + s4 * (c[2] + s4 * (c[4] + s4 * c[6]))
    odd = c[1] + s4 * (c[3] + s4 * (c[5] + s4 * c[7]))
    return (rounded - _ROUNDER) + s * (even + s2 * odd)
