"""The first particles. Each rank makes only its own share."""

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.initial import InitialData
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles

_NODES_AT_ONCE = 1 << 16


def share_of_values(ranks: Ranks, name: str, data: InitialData, lattice: Lattice) -> Floats:
    """The profiles at this rank's share of the nodes."""
    with ranks.together():
        values = _values_at(data, lattice, ranks.share(_node_count(data, lattice)))
    if not ranks.max(values.any()) and any(s.moments.density for s in data.profile_surveys):
        raise InputError(
            f"species.{name}.initial is zero at every node of its lattice, whose spacing is "
            f"{lattice.spacing:.2g}; give species.{name}.grid a center and half_width that fit it"
        )
    return values


def _node_count(data: InitialData, lattice: Lattice) -> int:
    return lattice.cells**lattice.dimension if data.profiles else 0


def _values_at(data: InitialData, lattice: Lattice, numbers: range) -> Floats:
    """The sum of the profiles at the nodes with these row-major numbers."""
    first, *others = lattice.axes()
    plane = lattice.cells ** len(others)
    planes = range(numbers.start // plane, -(-numbers.stop // plane))
    values = np.zeros((len(planes), *map(len, others)))
    batch = max(1, _NODES_AT_ONCE // plane)
    for start in range(0, len(planes), batch):
        for profile in data.profiles:
            values[start : start + batch] += profile(
                [first[planes[start : start + batch]], *others]
            )
    values = values.ravel()[numbers.start - planes.start * plane :][: len(numbers)]
    data.require_valid(values, lambda index: lattice.nodes(np.array([numbers.start + index])))
    return values


def seed(
    ranks: Ranks, name: str, mass: float, data: InitialData, lattice: Lattice, cutoff: float
) -> Particles:
    """Weights f h^d at the nodes, with the node's number as id; then the given particles."""
    values, node_count = share_of_values(ranks, name, data, lattice), _node_count(data, lattice)
    kept = np.flatnonzero(values >= cutoff * (ranks.max(values.max(initial=0.0)) or 1.0))
    ids = [ranks.share(node_count).start + kept]
    velocities, weights = [lattice.nodes(ids[0])], [values[kept] * lattice.cell_volume]
    next_id = node_count
    for sample in data.samples:
        before, count = ranks.offset(len(sample.weights))
        ids.append(next_id + before + np.arange(len(sample.weights)))
        velocities.append(sample.velocities)
        weights.append(sample.weights)
        next_id += count
    return Particles(name, mass, lattice, np.hstack(velocities), np.hstack(weights), np.hstack(ids))
