"""Collisions with an isotropic Maxwellian that drifts along the axis, in closed form."""

import math

import numpy as np
from scipy.special import erf

from landau_mpi.arrays import Floats
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.frame import Frame

_HERMITE = np.polynomial.hermite_e.hermegauss(24)
_LAGUERRE = np.polynomial.laguerre.laggauss(16)


def maxwellian_field(space: Space, drift: float, variance: float) -> tuple[Floats, Floats]:
    """∫ U f′ and ∫ U·∇′f′ at the points, for a partner of unit density and the kernel U."""
    offset = space.speeds[np.newaxis]
    if drift:
        along = space.speeds - drift * space.pitches
        offset = np.array(np.broadcast_arrays(along, -drift * space.sines))
    elif space.components > 1:
        offset = np.array([space.speeds, 0 * space.speeds])
    squares = (offset**2).sum(axis=0) + 1e-30 * variance
    potential, friction = _means(squares, variance)
    unit = np.eye(len(offset))[..., np.newaxis, np.newaxis]
    across = unit - offset[:, np.newaxis] * offset / squares
    diffusion = variance * friction * unit + (potential - 1.5 * variance * friction) * across
    return diffusion, -friction * offset


def maxwellian_exchange(masses: Floats, drifts: Floats, variances: Floats) -> Floats:
    """The power and the force that each (column) gives each other (row), for unit B n n′."""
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


def maxwellian_points(frame: Frame, drift: float, variance: float) -> tuple[Floats, Floats]:
    """Velocities, and weights that add up to 1, for the mean of a symmetric function."""
    (along, weights), (squares, shares) = _HERMITE, _LAGUERRE
    along = frame.origin + drift + math.sqrt(variance) * along.repeat(len(squares))
    across = np.tile(np.sqrt(2 * variance * squares), len(weights))
    velocities = np.outer(frame.axis, along) + np.outer(frame.across, across)
    return velocities, np.outer(weights / weights.sum(), shares).ravel()
