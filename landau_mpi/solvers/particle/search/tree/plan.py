"""One rank's part of a tree sum, with everything that its kernels read."""

from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers, aligned_zeros, consecutive
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES
from landau_mpi.jit.vectors import Vector, load_vector, minus
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.search.tree.fetch import Sources
from landau_mpi.solvers.particle.search.tree.nodes import Tree
from landau_mpi.solvers.particle.search.tree.shuffle import Shuffle
from landau_mpi.solvers.particle.search.tree.walk import Lists, Rule, find_interactions

# A tree, and this rank's share of its particles as (rows, n), coordinates first.
Cloud = tuple[Tree, Floats]


class Batches(NamedTuple):
    """Groups of targets. Group g has the (rows, 8) `packets[offsets[g]:offsets[g + 1]]`."""

    offsets: Integers
    packets: Floats


class Neighbours(NamedTuple):
    """Source node s has the `particles[offsets[s]:offsets[s + 1]]`, if it is near a target."""

    offsets: Integers
    particles: Floats


class Clusters(NamedTuple):
    """Source node s has the row `slots[s]` of `centres` and `moments`, if it is expanded."""

    slots: Integers
    centres: Floats
    moments: Floats


class Plan:
    """Moves the targets to ranks so that the work is even. All methods are collective."""

    def __init__(
        self, ranks: Ranks, rule: Rule, leaf_size: int, targets: Cloud, sources: Cloud
    ) -> None:
        (tree, rows), (source_tree, source_rows) = targets, sources
        d = tree.boxes.shape[2]
        self.lists = find_interactions(ranks, rule, leaf_size, tree, source_tree)
        cuts = self.lists.cuts
        self._shuffle = Shuffle(ranks, tree.places(rows[:d]), cuts)
        rows = self._shuffle.forward(rows)
        if sources is targets:
            self.sources = Sources(ranks, tree, cuts, rows)
        else:
            cuts = source_tree.even_cut(ranks.size)
            shuffle = Shuffle(ranks, source_tree.places(source_rows[:d]), cuts)
            self.sources = Sources(ranks, source_tree, cuts, shuffle.forward(source_rows))

        counts = tree.counts[self.lists.leaves]
        packets = -(-counts // LANES)
        offsets = np.append(0, np.cumsum(packets))
        self._lanes = consecutive(LANES * offsets[:-1], counts)
        # Spare lanes repeat a leaf's last particle, so that they stay inside its box.
        columns = np.zeros(LANES * offsets[-1], np.int64)
        columns[self._lanes] = np.arange(len(self._lanes))
        columns = np.maximum.accumulate(columns).reshape(-1, LANES)
        self.targets = Batches(offsets, aligned_zeros(len(columns), len(rows), LANES))
        for index, row in enumerate(rows):
            self.targets.packets[:, index] = row[columns]

    def neighbours(self) -> Neighbours:
        leaves = self._distinct(self.lists.near)
        counts = np.zeros(len(self.sources.tree) + 1, np.int64)
        counts[leaves + 1] = self.sources.tree.counts[leaves]
        return Neighbours(np.cumsum(counts), self.sources.particles(leaves))

    def clusters(self, charges: Floats, order: int) -> Clusters:
        """The moments of `charges`, whose columns go with those of `self.sources.rows`."""
        nodes = self._distinct(*(level.remote for level in self.lists.levels), self.lists.far)
        slots = np.zeros(len(self.sources.tree), np.int64)
        slots[nodes] = np.arange(len(nodes))
        moments = self.sources.moments(nodes, charges, order)
        return Clusters(slots, self.sources.tree.centres[nodes], moments)

    def zero_fields(self, count: int) -> Floats:
        return aligned_zeros(len(self.targets.packets), count, LANES)

    def send_home(self, fields: Floats) -> Floats:
        """The (fields, n) array, in the caller's order of targets, of (packets, fields, 8)."""
        rows = fields.transpose(1, 0, 2).reshape(fields.shape[1], -1)
        return self._shuffle.back(rows.take(self._lanes, axis=1))

    def _distinct(self, *lists: Lists) -> Integers:
        listed = np.zeros(len(self.sources.tree), np.bool_)
        for entries in lists:
            listed[entries.nodes] = True
        return np.flatnonzero(listed)


@inlined
def vector_of(packets: Floats, packet: int, row: int, d: int) -> Vector:
    """d rows of a packet."""
    return load_vector(d, packets, (packet * packets.shape[1] + row) * LANES)


@inlined
def offset_from(vector: Vector, table: Floats, row: int, column: int, d: int) -> Vector:
    """A vector minus d entries of a row of a table."""
    return minus(vector, (table[row, column], table[row, column + 1], table[row, column + d - 1]))
