"""Fresh particles on the lattice, for when the old ones have spread or bunched."""

import math
from dataclasses import replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Particles
from landau_mpi.physics.moments import Moments, moments_of
from landau_mpi.score.density import density_of
from landau_mpi.search.keys import cell_keys
from landau_mpi.search.regions import rebalance

# Whatever the case's cutoff: below this, weights are the ragged ends of the stencils.
_LEAST_CUTOFF = 1e-14


def distortion(ranks: Ranks, particles: Particles, log_density: Floats) -> float:
    """The weighted RMS of log(w/(f h^d)): how far the particles' volumes are from a cell's."""
    weights = particles.weights
    logs = np.log(np.maximum(weights, 1e-300) / particles.lattice.cell_volume) - log_density
    squares, density = ranks.sum([weights @ logs**2, weights.sum()])
    return math.sqrt(squares / density) if density > 0 else 0.0


def remap(ranks: Ranks, particles: Particles, cutoff: float, follow: bool) -> Particles:
    """Weights h^d f_ε²/f_2ε at the nodes, tilted to the old density, drift and temperatures.

    The new particles get new ids. A species too cold for its lattice comes back as it is.
    """
    lattice, target = particles.lattice, moments_of(ranks, particles.velocities, particles.weights)
    if not target.variances.min() > (lattice.spacing / 2) ** 2:
        return particles
    density = density_of(ranks, particles, order=4)
    tiling = density.tiling
    values = density.estimate() * tiling.shared.owned[:, np.newaxis]
    if not follow:
        values *= tiling.in_box()
    kept = values > max(cutoff, _LEAST_CUTOFF) * ranks.max(values.max(initial=0.0))
    velocities = tiling.nodes(kept)
    weights = _tilt(ranks, velocities, values[kept], target)
    if weights is None:
        return particles

    # Node keys order the particles in the same way on any number of ranks; ids follow that order.
    keys = cell_keys(velocities, lattice.origin - lattice.spacing / 2, 1 / lattice.spacing, 0)
    fresh = rebalance(ranks, replace(particles, velocities=velocities, weights=weights, ids=keys))
    first_id = ranks.max(particles.ids.max(initial=-1)) + 1 + ranks.offset(len(fresh))[0]
    return replace(fresh, ids=first_id + np.arange(len(fresh)))


def _tilt(ranks: Ranks, velocities: Floats, weights: Floats, target: Moments) -> Floats | None:
    """The weights times the exp(a + b·v + Σ c_a v_a²) that gives the target, by Newton's method."""
    x = (velocities - target.drift[:, np.newaxis]) / np.sqrt(target.variances)[:, np.newaxis]
    basis = np.vstack([np.ones(len(weights)), x, x**2 - 1])
    wanted = np.eye(len(basis))[0]
    weights = weights / ranks.sum(weights.sum())
    for _ in range(30):
        weighted = basis * weights
        missing = wanted - ranks.sum(weighted.sum(axis=1))
        if not np.abs(missing).max() < 10:
            break
        tilt = np.linalg.lstsq(ranks.sum(weighted @ basis.T), missing)[0]
        weights = weights * np.exp(tilt @ basis)
        # Convergence is quadratic, so this last step has reached round-off.
        if np.abs(missing).max() < 1e-10:
            return np.asarray(target.density * weights)
    return None
