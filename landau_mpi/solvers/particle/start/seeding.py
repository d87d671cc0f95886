"""The first particles. Each rank makes only its own share."""

import numpy as np

from landau_mpi.parallel import Ranks
from landau_mpi.problem.initial import InitialData
from landau_mpi.solvers.boxes import node_count, share_of_values
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles


def seed(
    ranks: Ranks, name: str, mass: float, data: InitialData, lattice: Lattice, cutoff: float
) -> Particles:
    """Weights f h^d at the nodes, with the node's number as id; then the given particles."""
    values, nodes = share_of_values(ranks, name, data, lattice), node_count(data, lattice)
    kept = np.flatnonzero(values >= cutoff * (ranks.max(values.max(initial=0.0)) or 1.0))
    ids = [ranks.share(nodes).start + kept]
    velocities, weights = [lattice.nodes(ids[0])], [values[kept] * lattice.cell_volume]
    next_id = nodes
    for sample in data.samples:
        before, count = ranks.offset(len(sample.weights))
        ids.append(next_id + before + np.arange(len(sample.weights)))
        velocities.append(sample.velocities)
        weights.append(sample.weights)
        next_id += count
    return Particles(name, mass, lattice, np.hstack(velocities), np.hstack(weights), np.hstack(ids))
