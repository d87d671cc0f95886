"""Getting the moments and the particles of source nodes from the ranks that hold them."""

import math
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats, Integers, aligned_zeros, consecutive
from landau_mpi.jit import kernel
from landau_mpi.jit.lanes import LANES, if_less, lane_numbers, load, splat, store, total
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.search.tree.nodes import Tree
from landau_mpi.solvers.particle.search.tree.taylor import multi_indices, shifted


@dataclass(frozen=True)
class Sources:
    """This rank's part of a cut of the tree, as (rows, n) in tree order, coordinates first."""

    ranks: Ranks
    tree: Tree
    cuts: Integers
    rows: Floats

    def particles(self, leaves: Integers) -> Floats:
        """The (n, rows) particles of some ascending leaves, wherever they are."""
        replies = []
        for asked in self.ranks.exchange([leaves[held] for held in self._holders(leaves)]):
            begins, ends = self._spans(asked)
            replies.append(self.rows.T[consecutive(begins, ends - begins)])
        return np.ascontiguousarray(np.concatenate(self.ranks.exchange(replies)))

    def moments(self, nodes: Integers, charges: Floats, order: int) -> Floats:
        """Σ q (c − y)^k / k! about the centres c of some nodes, as (nodes, channels, indices k).

        `charges` is (channels, n). A node that spans ranks gets a part from each.
        """
        if self.ranks.size == 1:
            return self._own_moments(nodes, charges, order)
        holders = self._holders(nodes)
        asked = self.ranks.exchange([nodes[held] for held in holders])
        wanted = np.unique(np.concatenate(asked))
        mine = self._own_moments(wanted, charges, order)
        parts = self.ranks.exchange([mine[np.searchsorted(wanted, some)] for some in asked])
        moments = np.zeros((len(nodes), *mine.shape[1:]))
        for held, part in zip(holders, parts, strict=True):
            moments[held] += part
        return moments

    def _holders(self, nodes: Integers) -> list[Integers]:
        """For each rank, which of the nodes have particles there."""
        begins = self.tree.starts[nodes]
        ends = begins + self.tree.counts[nodes]
        return [
            np.flatnonzero(np.maximum(begins, low) < np.minimum(ends, high))
            for low, high in zip(self.cuts[:-1], self.cuts[1:], strict=True)
        ]

    def _spans(self, nodes: Integers) -> Integers:
        begins = self.tree.starts[nodes] - self.cuts[self.ranks.rank]
        spans: Integers = np.stack([begins, begins + self.tree.counts[nodes]])
        return spans.clip(0, self.rows.shape[1])

    def _own_moments(self, nodes: Integers, charges: Floats, order: int) -> Floats:
        d, count = self.tree.boxes.shape[2], self.rows.shape[1]
        indices = multi_indices(d, order)
        # Each monomial is an earlier one times a coordinate.
        steps = np.zeros((len(indices), 2), np.int64)
        for term, k in enumerate(indices[1:], start=1):
            axis = k.index(max(k))
            steps[term] = indices.index(shifted(k, axis, by=-1)), axis
        padded = np.zeros((d + len(charges), count + LANES))
        padded[:d, :count], padded[d:, :count] = self.rows[:d], charges
        moments = np.empty((len(nodes), len(charges), len(indices)))
        scratch = aligned_zeros((d + len(indices) * (1 + len(charges))) * LANES)
        _power_sums(padded, self._spans(nodes), self.tree.centres[nodes], steps, scratch, moments)
        moments /= [float(math.prod(map(math.factorial, k))) for k in indices]
        return moments


@kernel
def _power_sums(
    rows: Floats, spans: Integers, centres: Floats, steps: Integers, scratch: Floats, out: Floats
) -> None:
    d, channels, terms, stride = centres.shape[1], out.shape[1], len(steps), rows.shape[1]
    powers, sums = d * LANES, (d + terms) * LANES
    for node in range(len(out)):
        for index in range(sums, len(scratch), LANES):
            store(scratch, index, splat(0.0))
        for i in range(spans[0, node], spans[1, node], LANES):
            for axis in range(d):
                store(scratch, axis * LANES, centres[node, axis] - load(rows, axis * stride + i))
            store(scratch, powers, if_less(lane_numbers(), spans[1, node] - i, 1.0, 0.0))
            for term in range(1, terms):
                earlier = load(scratch, powers + steps[term, 0] * LANES)
                store(
                    scratch, powers + term * LANES, earlier * load(scratch, steps[term, 1] * LANES)
                )
            for channel in range(channels):
                charge = load(rows, (d + channel) * stride + i)
                for term in range(terms):
                    at = sums + (channel * terms + term) * LANES
                    power = load(scratch, powers + term * LANES)
                    store(scratch, at, load(scratch, at) + charge * power)
        for channel in range(channels):
            for term in range(terms):
                at = sums + (channel * terms + term) * LANES
                out[node, channel, term] = total(load(scratch, at))
