"""Collisions with an isotropic Maxwellian that drifts along the axis, at a proper velocity."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import erf

from landau_mpi.arrays import Floats
from landau_mpi.physics import juttner
from landau_mpi.physics.relativity import kinetic_energy, lorentz
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.cells.splines import gauss_rule


class _Places(NamedTuple):
    """As much of a `Space` as a field needs."""

    speeds: Floats
    pitches: Floats
    sines: Floats
    components: int
    light: float


def maxwellian_field(
    space: Space | _Places, drift: float, variance: float
) -> tuple[Floats, Floats]:
    """∫ U f′ and ∫ U·∇′f′ at the points, for a partner of unit density and the kernel U."""
    light, offset = space.light, space.speeds[np.newaxis]
    gamma, boost = lorentz(space.speeds**2, light), lorentz(drift**2, light)
    if drift:
        along = boost * space.speeds - gamma * drift * space.pitches
        offset = np.array(np.broadcast_arrays(along, -drift * space.sines))
    elif space.components > 1:
        offset = np.array([space.speeds, 0 * space.speeds])
    squares = (offset**2).sum(axis=0) + 1e-30 * variance
    is_classical = math.isinf(light)
    potential, friction = (
        _means(squares, variance) if is_classical else _juttner_means(squares, variance, light)
    )
    unit = np.eye(len(offset))[..., np.newaxis, np.newaxis]
    across = unit - offset[:, np.newaxis] * offset / squares
    diffusion = variance * friction * unit + (potential - 1.5 * variance * friction) * across
    if is_classical:
        return diffusion, -friction * offset
    # A step in rapidity is γ times as long along the speed as across it.
    steps = np.array([gamma, 1 + 0 * gamma])[: len(offset)]
    scales = steps / (gamma * boost)
    return diffusion * steps[:, np.newaxis] * scales, -friction * offset * scales


def maxwellian_exchange(
    masses: Floats, drifts: Floats, variances: Floats, light: float = math.inf
) -> Floats:
    """The power and the force that each (column) gives each other (row), for unit B n n′."""
    if math.isfinite(light):
        found, each = np.zeros((2, len(masses), len(masses))), np.c_[masses, drifts, variances]
        order = np.argsort(variances, kind="stable")
        for a, b in order[np.transpose(np.triu_indices(len(masses), 1))]:
            found[:, a, b] = _juttner_exchange(tuple(each[a]), tuple(each[b]), light)
        return found - found.swapaxes(1, 2)
    mass, drift, variance = (x[:, np.newaxis] for x in (masses, drifts, variances))
    apart, spread = drift - drifts, variance + variances
    potential, friction = _means(apart**2 + 1e-30 * spread, spread)
    force = -(1 / mass + 1 / masses) * friction * apart
    heat = 2 * potential * (variances / mass - variance / masses)
    return np.array([(heat + force * (drift * variances + drifts * variance)) / spread, force])


def _means(squares: Floats, variance: Floats | float) -> tuple[Floats, Floats]:
    """The means of 1/|z| and of 2 z/|z|³ over c, for z a Gaussian about c with |c|² = `squares`."""
    x2 = squares / (2 * variance)
    x, peak = np.sqrt(x2), 2 / math.sqrt(math.pi)
    potential = erf(x) / x
    series = peak * (2 / 3 - x2 * (2 / 5 - x2 * (1 / 7 - x2 / 27)))
    slower = np.where(x2 < 2e-3, series, (potential - peak * np.exp(-x2)) / x2)
    return potential / np.sqrt(2 * variance), 2 * slower / (2 * variance) ** 1.5


def _juttner_means(squares: Floats, variance: float, light: float) -> tuple[Floats, Floats]:
    """The same for Beliaev and Budker's kernel: half its trace, and the drag over the speed.

    These are Braams and Karney's integrals, rearranged so that no terms cancel at low speeds.
    """
    theta, x2 = variance / light**2, squares / variance
    gamma, energies = lorentz(squares, light), kinetic_energy(squares, light) / variance
    within = energies < juttner.REACH**2 / 2
    (points, weights), ends = gauss_rule(28), np.r_[np.sqrt(2 * energies[within]), juttner.REACH]
    s2 = np.outer(ends, points) ** 2
    gammas, stretch = 1 + theta / 2 * s2, 1 + theta / 4 * s2
    plain = np.exp(-s2 / 2) / np.sqrt(stretch)
    terms = np.array([plain, plain * gammas])
    sums = np.concatenate([terms, terms * (s2 * stretch)]) @ weights * ends
    # Up to each speed: the integrals of f/γ, f, u² f/γ and u² f.
    over_gamma, whole, second_over_gamma, second = sums[
        :, np.where(within, within.cumsum().reshape(within.shape) - 1, -1)
    ]
    slower = (1 + 2 * theta**2) * second_over_gamma - theta * second
    edge = theta * x2**1.5 * np.exp(-energies) * (1 + 2 * gamma * theta)
    across = x2 * (gamma**2 * over_gamma + 2 * theta**2 * x2 * whole) - slower + edge
    along, scale = 2 * (slower + theta * x2 * whole), sums[-1, -1] * squares**1.5
    return variance * (across + along / 2) / scale, along / scale


@lru_cache(maxsize=256)  # backgrounds are asked for again and again
def _juttner_exchange(
    own: tuple[float, ...], partner: tuple[float, ...], light: float
) -> tuple[float, float]:
    """Each is a mass, a drift and a variance. The partner is the wider, so its field is smooth."""
    (mass, drift, variance), (other_mass, *shape) = own, partner
    along, across, weights = (x[:, np.newaxis] for x in juttner.rings(drift, variance, light))
    speeds = np.hypot(along, across)
    axis = np.array([along, across]) / speeds
    diffusion, drag = maxwellian_field(_Places(speeds, axis[0], axis[1], 2, light), *shape)
    velocity = np.array([speeds / lorentz(speeds**2, light), 0 * speeds])
    slope = (drift * axis - lorentz(drift**2, light) * velocity) / variance
    flux = weights * (drag / other_mass - (diffusion * slope).sum(axis=1) / mass)
    return float(np.vdot(flux, velocity)), float(np.vdot(flux, axis))
