"""A binary tree of boxes over the particles of all ranks. Every rank holds all of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import kernel


@dataclass(frozen=True)
class Tree:
    """Nodes in depth-first order, each followed by its lower child.

    With all particles sorted by leaf, a node has `counts` of them from the place `starts`.
    `boxes` (nodes, 2, d) holds the lowest and highest corner of their bounding box.
    """

    starts: Integers
    counts: Integers
    boxes: Floats

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def total(self) -> int:
        return int(self.counts[:1].sum())

    @cached_property
    def skips(self) -> Integers:
        """The first node after each node's descendants."""
        return np.searchsorted(self.starts, self.starts + self.counts)

    @cached_property
    def leaves(self) -> Integers:
        return np.flatnonzero(self.skips == np.arange(1, len(self) + 1))

    @cached_property
    def centres(self) -> Floats:
        """The (nodes, d) centres of expansion: the means of the leaves' middles, by count.

        A dense clump in the corner of a box would be the worst case for the box's own middle.
        """
        sums = np.zeros((len(self) + 1, self.boxes.shape[2]))
        middles = self.boxes[self.leaves].mean(axis=1)
        sums[self.leaves + 1] = self.counts[self.leaves, None] * middles
        sums = sums.cumsum(axis=0)
        means: Floats = (sums[self.skips] - sums[:-1]) / self.counts[:, None]
        return means.clip(self.boxes[:, 0], self.boxes[:, 1])

    def centred_boxes(self) -> Floats:
        """The smallest boxes about the centres that hold the nodes."""
        halves = np.maximum(self.centres - self.boxes[:, 0], self.boxes[:, 1] - self.centres)
        return np.stack([self.centres - halves, self.centres + halves], axis=1)

    def places(self, points: Floats) -> Integers:
        """The start of the leaf of each of these particles of the tree."""
        return self.starts[_descend(self.boxes, self.skips, np.ascontiguousarray(points))]

    def largest_within(self, limit: int) -> Integers:
        """The largest nodes of at most `limit` particles, and the leaves that have more."""
        fits = self.counts <= limit
        fits[self.leaves] = True
        nodes = np.flatnonzero(fits)
        covered = np.maximum.accumulate(np.append(0, self.skips[nodes]))[:-1]
        return nodes[nodes >= covered]

    def cut(self, nodes: Integers, loads: Floats | Integers, parts: int) -> Integers:
        """The `parts` + 1 places that part `nodes`, which cover the tree, into equal loads."""
        middles = np.cumsum(loads) - loads / 2
        firsts = np.searchsorted(middles, np.arange(parts) * (loads.sum() / parts))
        return np.append(np.append(self.starts[nodes], self.total)[firsts], self.total)

    def even_cut(self, parts: int) -> Integers:
        return self.cut(self.leaves, self.counts[self.leaves], parts)

    def between(self, nodes: Integers, cuts: Integers, part: int) -> slice:
        """Which of some ascending nodes start in a part of a cut."""
        return slice(*np.searchsorted(self.starts[nodes], cuts[part : part + 2]))


@kernel
def _descend(boxes: Floats, skips: Integers, points: Floats) -> Integers:
    leaves = np.empty(points.shape[1], np.int64)
    for i in range(len(leaves)):
        node = 0
        while skips[node] > node + 1:
            node += 1
            above = False
            for axis in range(len(points)):
                above |= points[axis, i] > boxes[node, 1, axis]
            if above:
                node = skips[node]
        leaves[i] = node
    return leaves
