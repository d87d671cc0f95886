"""Fresh particles on the lattice, for when the old ones have spread or bunched.

On nodes that stay where they are, this leaves the BKW solution a fifth less error than `own_remap`.
"""

import math
from dataclasses import replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import moments_of
from landau_mpi.solvers.particle.lattice.particles import Particles
from landau_mpi.solvers.particle.score.density import density_of
from landau_mpi.solvers.particle.score.tilt import tilted
from landau_mpi.solvers.particle.search.keys import cell_keys
from landau_mpi.solvers.particle.search.regions import rebalance

# Whatever the case's cutoff: below this, weights are the ragged ends of the stencils.
LEAST_CUTOFF = 1e-14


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
    kept = values > max(cutoff, LEAST_CUTOFF) * ranks.max(values.max(initial=0.0))
    velocities = tiling.nodes(kept)
    y = (velocities - target.drift[:, np.newaxis]) / np.sqrt(target.variances)[:, np.newaxis]
    shares = tilted(ranks, y, values[kept], mixed=False)
    if shares is None:
        return particles
    weights = target.density * shares

    # Node keys order the particles in the same way on any number of ranks; ids follow that order.
    keys = cell_keys(velocities, lattice.origin - lattice.spacing / 2, 1 / lattice.spacing, 0)
    fresh = rebalance(ranks, replace(particles, velocities=velocities, weights=weights, ids=keys))
    first_id = ranks.max(particles.ids.max(initial=-1)) + 1 + ranks.offset(len(fresh))[0]
    return replace(fresh, ids=first_id + np.arange(len(fresh)))
