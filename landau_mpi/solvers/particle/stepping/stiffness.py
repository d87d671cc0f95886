"""The fastest decay rate of a system, from a few of its rates."""

import math

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.solvers.particle.stepping.protocols import P, Point, System, norm

# The size, in the system's norm, of the displacement that takes a derivative of the rate.
# Noise moves light particles much further than its norm says.
_NUDGE, _NOISE_NUDGE = 1e-6, 1e-7


def fastest_rate(system: System[P], at: Point, direction: Floats, iterations: int) -> float:
    """An estimate from below of the Jacobian's spectral radius, by power iteration."""
    radius = 0.0
    for _ in range(iterations):
        size = norm(system, direction)
        if not 0 < size < math.inf:
            break
        direction = system.rate(at.time, at.vector + _NUDGE / size * direction) - at.rate
        radius = norm(system, direction) / _NUDGE
    return radius


def fastest_rate_anywhere(
    system: System[P], at: Point, iterations: int, held: Integers | None = None
) -> float:
    """The same by Lanczos's method from noise, which finds even a mode of a few light particles.

    The entries that are `held` take no part.
    """
    previous, direction = 0 * at.rate, system.noise()
    if held is not None:
        direction[held] = 0.0
    # Entries without noise are outside the norm, or only sum the others up.
    takes_part, diagonal, beside = direction != 0, [], []
    for _ in range(iterations):
        direction *= takes_part
        size = norm(system, direction)
        if not 0 < size < math.inf:
            break
        unit = direction / size
        direction = (system.rate(at.time, at.vector + _NOISE_NUDGE * unit) - at.rate) / _NOISE_NUDGE
        diagonal.append(system.inner(direction, unit))
        beside.append(size)
        previous, direction = unit, direction - diagonal[-1] * unit - size * previous
    if not (diagonal and np.isfinite(diagonal).all()):
        return 0.0
    matrix = np.diag(diagonal) + np.diag(beside[1:], -1)
    return float(np.abs(np.linalg.eigvalsh(matrix)).max())
