"""Special relativity for one particle, and for weighted points.

A relativistic plasma is held in the *proper velocity* u = p/m, which has no bound. `light` is the
speed of light. If it is infinite, all of this is classical.
"""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.moments import Moments

Values = TypeVar("Values", float, Floats)


def lorentz(squares: Values, light: float) -> Values:
    """γ, from u²."""
    gamma: Values = (1 + squares / light**2) ** 0.5
    return gamma


def kinetic_energy(squares: Values, light: float) -> Values:
    """(γ − 1) c², from u², without the cancellation."""
    return squares / (1 + lorentz(squares, light))


def proper_speed(energy: Values, light: float) -> Values:
    """The u of a kinetic energy per unit mass."""
    speed: Values = (energy * (2 + energy / light**2)) ** 0.5
    return speed


@dataclass(frozen=True)
class RelativisticMoments(Moments):
    """`drift` is the mean velocity, and `variances` the pressures over m n where that is zero.

    `mean_energy` and `mean_momentum` are those of a particle, per unit mass.
    """

    mean_energy: float
    mean_momentum: Floats
    light: float

    @property
    def proper_drift(self) -> Floats:
        return self.drift * _boost(math.hypot(*self.drift), self.light)

    def energy(self, mass: float) -> float:
        return mass * self.density * self.mean_energy

    def momentum(self, mass: float) -> Floats:
        return mass * self.density * self.mean_momentum


@dataclass(frozen=True)
class RestMoments:
    """Of a symmetric f, in the frame that moves with its mean velocity, `drift`.

    `along` and `across` are the pressures over m n. `heat_flux` is that of the kinetic energy, per
    unit mass.
    """

    drift: float
    along: float
    across: float
    kurtosis: float
    heat_flux: float


def rest_moments(along: Floats, across: Floats, amounts: Floats, light: float) -> RestMoments:
    """From the proper velocities of rings about the axis, and the particles on each."""
    gamma = lorentz(along**2 + across**2, light)
    invariant = amounts / gamma
    drift = float(np.vdot(invariant, along) / amounts.sum())
    ahead = _boost(drift, light) * (along - drift * gamma)
    squares = ahead**2 + across**2
    gamma = lorentz(squares, light)
    density, weighted = np.vdot(invariant, gamma), invariant * squares
    pressure = float(np.vdot(invariant, ahead**2) / density)
    return RestMoments(
        drift,
        max(pressure, 0.0),
        max(weighted.sum() / density - pressure, 0.0) / 2,
        density * np.vdot(weighted, gamma * squares) / np.vdot(weighted, gamma) ** 2,
        float(np.vdot(weighted, ahead / (1 + gamma))),
    )


def _boost(speed: float, light: float) -> float:
    """γ of a mean velocity, which errors may take to that of light."""
    return 1 / math.sqrt(max(1 - (speed / light) ** 2, 1e-15))
