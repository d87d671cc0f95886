"""Growing the tree, by halving bounding boxes across their longest side.

A split depends only on the count and the extremes of a node's particles. These are exact, so the
tree is the same on any number of ranks.
"""

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.errors import RunError
from landau_mpi.jit import kernel
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.search.tree.nodes import Tree
from landau_mpi.solvers.particle.search.tree.shuffle import Shuffle

# Lattices are full of ties: equal sides, and particles in the very middle. These odd numbers
# settle them, so that round-off in the particles does not.
_MIDDLE = 0.5 + 3.14159e-5
_PREFERENCE = np.array([1.0, 1 - 2.71828e-5, 1 - 5.77215e-5])

_BRANCHES_PER_RANK = 16


def build_tree(ranks: Ranks, points: Floats, leaf_size: int) -> Tree:
    """The tree over every rank's (d, n) points. Only identical points overfill a leaf.

    The ranks grow the top together, then deal out its branches and grow them alone.
    """
    total, faults = ranks.sum([points.shape[1], np.count_nonzero(~np.isfinite(points))])
    if faults:
        raise RunError("the treecode was given velocities that are not finite")
    if total == 0:
        return Tree(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 2, len(points))))
    root = np.array([[0, points.shape[1]]])
    if ranks.size == 1:
        return _joined(_levels(ranks, points.copy(), root, 0, leaf_size))

    branch_size = max(leaf_size, total // (_BRANCHES_PER_RANK * ranks.size))
    top = _joined(_levels(ranks, points.copy(), root, 0, branch_size))
    cuts = top.even_cut(ranks.size)
    mine = Shuffle(ranks, top.places(points), cuts).forward(points)
    branches = top.leaves[top.between(top.leaves, cuts, ranks.rank)]
    begins = top.starts[branches] - cuts[ranks.rank]
    spans = np.stack([begins, begins + top.counts[branches]], axis=1)
    below = _levels(Ranks(), mine, spans, cuts[ranks.rank], leaf_size)[1:]
    return _joined([top, *(level for levels in ranks.gather_all(below) for level in levels)])


def _levels(ranks: Ranks, points: Floats, spans: Integers, offset: int, limit: int) -> list[Tree]:
    """The nodes of each level, from roots that have the (roots, 2) `spans` of the local points.

    The points are reordered. `offset` is the place of the first.
    """
    levels = []
    while len(spans):
        begins, ends = ranks.sum(spans).T
        boxes = ranks.stack(_bounding_boxes(points, spans))
        low, high = boxes[:, :, 0].min(axis=0), boxes[:, :, 1].max(axis=0)
        levels.append(Tree(offset + begins, ends - begins, np.stack([low, high], axis=1)))
        split = np.flatnonzero((ends - begins > limit) & (high > low).any(axis=1))
        axes = ((high - low)[split] * _PREFERENCE[: len(points)]).argmax(axis=1)
        low, high = low[split, axes], high[split, axes]
        planes = np.clip((1 - _MIDDLE) * low + _MIDDLE * high, np.nextafter(low, high), high)
        spans = _halves(points, spans[split], axes, planes)
    return levels


def _joined(parts: list[Tree]) -> Tree:
    starts = np.concatenate([part.starts for part in parts])
    counts = np.concatenate([part.counts for part in parts])
    order = np.lexsort((-counts, starts))
    return Tree(starts[order], counts[order], np.concatenate([p.boxes for p in parts])[order])


@kernel
def _bounding_boxes(points: Floats, spans: Integers) -> Floats:
    boxes = np.empty((len(spans), 2, len(points)))
    for node in range(len(spans)):
        for axis in range(len(points)):
            low, high = np.inf, -np.inf
            for i in range(spans[node, 0], spans[node, 1]):
                low, high = min(low, points[axis, i]), max(high, points[axis, i])
            boxes[node, 0, axis], boxes[node, 1, axis] = low, high
    return boxes


@kernel
def _halves(points: Floats, spans: Integers, axes: Integers, planes: Floats) -> Integers:
    """Move the points below each plane to the front of their span, and return the new spans."""
    halves = np.empty((2 * len(spans), 2), np.int64)
    for node in range(len(spans)):
        begin, end = spans[node, 0], spans[node, 1]
        middle = begin
        for i in range(begin, end):
            below = points[axes[node], i] < planes[node]
            # Swapping every point is harmless, and cheaper than a branch that cannot be foreseen.
            for axis in range(len(points)):
                points[axis, i], points[axis, middle] = points[axis, middle], points[axis, i]
            middle += below
        halves[2 * node, 0], halves[2 * node, 1] = begin, middle
        halves[2 * node + 1, 0], halves[2 * node + 1, 1] = middle, end
    return halves
