"""The Maxwell–Jüttner distribution, exp(−(γ − 1)/Θ), with Θ = T/mc². A `variance` is T/m.

Drifts are proper velocities here, and densities are those in the case's frame.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.moments import Moments, gaussian_entropy
from landau_mpi.physics.relativity import RelativisticMoments, kinetic_energy, lorentz

# Below this Θ the Bessel functions' series are exact to round-off, and their ratio is not.
_COLD = 5e-4
# √(2K/T) at which nothing is left of it.
REACH = 9.5


def enthalpy(theta: float) -> float:
    """The kinetic energy of a particle and its T, over T: from 5/2 when cold to 4 when hot."""
    if theta < _COLD:
        return 2.5 + theta * (15 / 8 - theta * (15 / 8 - 135 / 128 * theta))
    from scipy.special import kve

    return float(4 - (1 - kve(1, 1 / theta) / kve(2, 1 / theta)) / theta)


def volume(theta: float) -> float:
    """Its integral, over that of the classical Maxwellian."""
    if theta < _COLD:
        return 1 + theta * (15 / 8 + theta * (105 / 128 - 315 / 1024 * theta))
    from scipy.special import kve

    return float(kve(2, 1 / theta) / math.sqrt(math.pi * theta / 2))


def invariants(drift: float, variance: float, light: float) -> tuple[float, float]:
    """The mean kinetic energy and momentum, per unit mass."""
    heat = variance * enthalpy(variance / light**2)
    inertia, gamma = 1 + heat / light**2, lorentz(drift**2, light)
    return inertia * kinetic_energy(drift**2, light) + heat - variance / gamma, inertia * drift


def entropy(density: float, drift: float, variance: float, light: float) -> float:
    """∫ f log f."""
    theta, at_rest = variance / light**2, (density or 1.0) / lorentz(drift**2, light)
    spread = gaussian_entropy(variance, 3) - math.log(volume(theta)) + 2.5 - enthalpy(theta)
    return float(density * (math.log(at_rest) + spread))


def equilibrium(
    masses: Sequence[float], shares: Sequence[float], energy: float, momentum: float, light: float
) -> tuple[float, float]:
    """The one drift and temperature at which a mixture has these means over its particles.

    If a cold beam of that momentum has more energy, the temperature is not above zero.
    """
    pairs = list(zip(masses, shares, strict=True))
    mass = sum(m * share for m, share in pairs)

    def excess(temperature: float) -> tuple[float, float]:
        heat = temperature * sum(x * enthalpy(temperature / (m * light**2)) for m, x in pairs)
        inertia = mass + heat / light**2
        drift = momentum / inertia
        gamma = lorentz(drift**2, light)
        return inertia * drift**2 / (1 + gamma) + heat - temperature / gamma - energy, drift

    last, (gap, drift) = 0.0, excess(0.0)
    temperature = -gap * lorentz(drift**2, light) / 1.5
    # By secants. The energy is nearly linear in the temperature, so they take a few rounds.
    while temperature > 0 and math.isfinite(light) and abs(temperature - last) > 1e-9 * last:
        before, (gap, drift) = gap, excess(temperature)
        if abs(gap) <= 1e-15 * energy or (last and not abs(gap) < abs(before)):
            break
        temperature, last = temperature - gap * (temperature - last) / (gap - before), temperature
    return drift, temperature


def moments(density: float, drift: Floats, variances: Floats, light: float) -> Moments:
    if math.isinf(light):
        return Moments(density, drift, variances)
    speed, variance = math.hypot(*drift), float(variances.mean())
    energy, momentum = invariants(speed, variance, light)
    momenta = drift * (momentum / (speed or 1.0))
    velocity = drift / lorentz(speed**2, light)
    return RelativisticMoments(density, velocity, variances, energy, momenta, light)


def rings(drift: float, variance: float, light: float) -> tuple[Floats, Floats, Floats]:
    """A quadrature: proper velocities along the drift and across it, and weights of sum 1."""
    (s, radial), (cosines, angular) = _gauss(32), _gauss(16)
    s = REACH * (s[:, np.newaxis] + 1) / 2
    speeds = s * np.sqrt(variance * (1 + variance / light**2 * s**2 / 4))
    gamma, boost = lorentz(speeds**2, light), lorentz(drift**2, light)
    along = speeds * cosines
    weights = np.outer(radial, angular) * speeds * s * np.exp(-(s**2) / 2)
    weights *= boost * gamma + drift * along / light**2
    across = speeds * np.sqrt(1 - cosines**2)
    return (boost * along + drift * gamma).ravel(), across.ravel(), weights.ravel() / weights.sum()


@cache
def _gauss(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(count)
