"""The particles of a host code, and which of them share a cell."""

from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import kernel


class HostParticles(NamedTuple):
    """A row or an entry for each particle, in any order."""

    velocities: Floats
    weights: Floats
    species: Integers
    cells: Integers


class Groups(NamedTuple):
    """The cells that have particles, by rising label."""

    labels: Integers
    # The particles of species s in cell c are `members[bounds[c, s]:bounds[c, s + 1]]`.
    bounds: Integers
    members: Integers

    @property
    def sizes(self) -> Integers:
        return self.bounds[:, -1] - self.bounds[:, 0]


def grouped(particles: HostParticles, species: int) -> Groups:
    """Sorted by cell, then by species, and otherwise in the order given."""
    cells = particles.cells
    if len(cells) and (high := int(cells.max())) - (low := int(cells.min())) < 4 * len(cells):
        labels, index = low + np.arange(high - low + 1), cells - low
    else:
        labels, index = np.unique(cells, return_inverse=True)
    keys = index * species + particles.species if species > 1 else index
    counts = np.bincount(keys, minlength=len(labels) * species).reshape(-1, species)
    ends = counts.cumsum().reshape(counts.shape)
    bounds, members = np.column_stack([ends - counts, ends[:, -1]]), np.empty(len(cells), np.int64)
    _place(keys, (ends - counts).ravel(), members)
    occupied = bounds[:, -1] > bounds[:, 0]
    return Groups(labels[occupied], bounds[occupied], members)


@kernel
def _place(keys: Integers, free: Integers, members: Integers) -> None:
    for i in range(len(keys)):
        key = np.uint64(keys[i])
        members[np.uint64(free[key])] = i
        free[key] += 1
