"""The kappa distribution, whose tail falls as a power of the speed."""

import math
from dataclasses import dataclass

import numpy as np

from landau_mpi.physics.distributions import Pointwise
from landau_mpi.physics.formula import parse_formula
from landau_mpi.physics.moments import Moments


@dataclass(frozen=True)
class Kappa(Pointwise):
    """It is a formula, so that it is surveyed out to the end of its tail."""

    moments: Moments


def kappa_of(moments: Moments, kappa: float) -> Kappa:
    """In 2D, it is the distribution in 3D summed over the third axis."""
    d, squares = len(moments.drift), (2 * kappa - 3) * moments.variances
    power = kappa + (d - 1) / 2
    logs = math.lgamma(power) - math.lgamma(kappa - 0.5) - np.log(math.pi * squares).sum() / 2
    axes = zip("xyz", moments.drift.tolist(), squares.tolist(), strict=False)
    offsets = " + ".join(f"(v{axis} - ({u!r}))^2 / {square!r}" for axis, u, square in axes)
    peak = moments.density * math.exp(logs)
    return Kappa(parse_formula(f"{peak!r} * exp(-{power!r} * log1p({offsets}))", d), moments)
