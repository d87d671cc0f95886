"""How far the relative velocity z of a pair turns in a step.

Under the Landau equation z diffuses on its sphere, and its mean shrinks at the rate
(d − 1) B n |z|^γ/μ². Call that rate times the step u. Here z turns in a random direction, by the
fixed angle θ whose *versine*, 1 − cos θ, is about u.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.cells.binary.tracing import formula
from landau_mpi.jit import inlined
from landau_mpi.jit.functions import exp2, inverse_sqrt, log2
from landau_mpi.jit.lanes import Lanes, if_less

# Squares of speeds, and shares of the heaviest weight, count as zero below this.
TINY = 1e-200
# One byte picks a direction. Evenly spaced ones have the means of the whole circle, for
# polynomials up to this degree.
AZIMUTHS = 256


class Law(NamedTuple):
    dimension: int
    gamma: float
    # c in 1 − cos θ = min(u + c u³, 1).
    boost: float
    # How many times as many steps it takes as Coulomb's law in 3D, if it is more singular.
    haste: float


def law_for(dimension: int, gamma: float) -> Law:
    boost = _boost(dimension, gamma)
    return Law(dimension, float(gamma), boost, max(1.0, boost / _boost(3, -3)))


def _boost(dimension: int, gamma: float) -> float:
    """The c with which slow pairs that turn too far make up for slower ones that cannot.

    Where f is smooth, pairs exchange momentum and energy as ∫ (1 − cos θ) u^(−1−p) du, with
    p = (d + 2)/|γ|. A bare cut at a right angle would lose a share of that which falls only as
    the step to the power p − 1. With this c, the integral is that of u itself.
    """
    if dimension + 2 >= -3 * gamma:
        return 0.0
    p = (dimension + 2) / -gamma
    # The u at which the cut begins.
    right_angle = (1 / (3 - p) + 1 / p) / (1 / (3 - p) + 1 / (p - 1))
    return (1 - right_angle) / right_angle**3


def azimuths(dimension: int) -> Floats:
    """The cosine and sine of each direction in which z may turn, end to end."""
    angles = np.arange(AZIMUTHS) * (2 * math.pi / AZIMUTHS if dimension == 3 else math.pi)
    return np.stack([np.cos(angles), np.sin(angles) * (dimension - 2)], axis=1).ravel()


@inlined
def speed_factor(square: Lanes, gamma: float) -> Lanes:
    """|z|^γ, from z². Equal velocities have nothing to turn."""
    if gamma == -3:
        inverse = inverse_sqrt(square + TINY)
        factor = inverse * inverse * inverse
    else:
        exponent = 0.5 * gamma * log2(square + TINY)
        factor = exp2(if_less(exponent, 1000.0, exponent, 1000.0))
    return if_less(square, TINY, 0.0, factor)


@formula
def squared_distance(a: Any, b: Any) -> Any:
    return (a - b) @ (a - b)


@formula
def partner_weight(weight_a: Any, weight_b: Any, inverse_density: Any) -> Any:
    """The weight that sets a pair's u: the larger one, as the lighter particle meets it.

    Within one species, the others also stand in for the density of the particle itself. Between
    two species, `inverse_density` is zero.
    """
    others = 1 - (weight_a * weight_b).sqrt() * inverse_density
    return weight_a.at_least(weight_b) / others.at_least(0.5)


@formula
def versines(u: Any, weight_a: Any, weight_b: Any, law: Law) -> Any:
    """For each side. The heavier particle turns less, so that on average nothing is lost."""
    u = u.at_most(1)
    each = (u + law.boost * u * u * u).at_most(1) * (1 / weight_a.at_least(weight_b).at_least(TINY))
    return each * weight_b, each * weight_a


@formula
def across(a: Any, b: Any, cosine: Any, sine: Any) -> Any:
    """A vector as long as a − b, at right angles to it. With no sine, it lies in the x–y plane."""
    x, y, z = a - b
    planar = x * x + y * y
    length, scale = (planar + z * z).sqrt(), 1 / planar.at_least(TINY).sqrt()
    east, north = planar.if_below(TINY, 1, x * scale), y * scale
    level, upright = np.array([-north, east, 0]), np.array([-east * z, -north * z, planar * scale])
    return level * (cosine * length) + upright * sine
