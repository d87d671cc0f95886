"""Deciding which clusters of sources each group of targets expands, sums directly or ignores.

Targets are walked a patch at a time: a node of a few leaves. A cluster far from the whole patch is
*remote*, and is evaluated only at the patch's proxy points. The other clusters are handed to each
leaf, for which they or their descendants are *far* (expanded) or *near* (summed directly). Patches
nest: each looks only at the clusters that the patch around it hands down.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.search.tree.nodes import Tree

_LEAVES_PER_PATCH = 8
_TARGETS_PER_PROXY = 6
# A patch has up to this many times the particles of those within it.
_NESTING = 8

# On a lattice, a radius can be exactly θ times a distance; round-off must not decide.
_TIE_BREAK = 1 - 1.41421e-6


class Rule(NamedTuple):
    """When a cluster of radius r, whose centre is at distance R, may be expanded.

    A kernel without a length of its own (`width` 0) needs r ≤ θ R. One with a `width` σ needs
    r (R + 2σ) ≤ θ σ², and is zero beyond `reach`. An expansion costs as much as `break_even`
    direct pairs, so no smaller cluster is expanded. A patch has `proxies` points, or none.
    """

    theta: float
    break_even: float
    proxies: int = 0
    width: float = 0.0
    reach: float = math.inf


class Lists(NamedTuple):
    """Group g of targets meets the source nodes `nodes[offsets[g]:offsets[g + 1]]`."""

    offsets: Integers
    nodes: NDArray[np.int32]


class Patches(NamedTuple):
    """Ascending target `nodes` that do not overlap, and the clusters `remote` from each."""

    nodes: Integers
    remote: Lists


class Interactions(NamedTuple):
    """This rank's target nodes: `levels` of patches, the largest first, and then `leaves`.

    `far` and `near` go with the leaves. `cuts` parts the targets among the ranks.
    """

    cuts: Integers
    levels: list[Patches]
    leaves: Integers
    far: Lists
    near: Lists


# A tree's boxes, counts and skips.
_Nodes = tuple[Floats, Integers, Integers]


def find_interactions(
    ranks: Ranks, rule: Rule, leaf_size: int, targets: Tree, sources: Tree
) -> Interactions:
    """Walk once to count the work and share it out evenly, and again to list this rank's."""
    rule = rule._replace(theta=rule.theta * _TIE_BREAK)
    sizes = [max(_LEAVES_PER_PATCH * leaf_size, _TARGETS_PER_PROXY * rule.proxies)]
    while sizes[0] * _NESTING**2 < targets.total:
        sizes.insert(0, sizes[0] * _NESTING)
    *outer, patches = map(targets.largest_within, sizes)
    trees = (
        (targets.boxes, targets.counts, targets.skips),
        (sources.centred_boxes(), sources.counts, sources.skips),
    )

    def walk(some: Integers) -> tuple[list[Patches], Lists, Lists, Floats]:
        root = np.zeros(min(len(sources), 1), np.int32)
        levels, above, handed = [], np.zeros(1, np.int64), Lists(np.array([0, len(root)]), root)
        for nodes in [*(np.unique(level[around(some, level)]) for level in outer), some]:
            remote, handed = _sift(rule, *trees, nodes, around(nodes, above), handed)
            levels.append(Patches(nodes, remote))
            above = nodes
        far, near, costs = _sort_for_leaves(rule, *trees, some, handed)
        return levels, far, near, costs + np.diff(remote.offsets) * rule.break_even * rule.proxies

    share = ranks.share(len(patches))
    levels, far, near, costs = walk(patches[share.start : share.stop])
    cuts = targets.cut(patches, np.concatenate(ranks.gather_all(costs)), ranks.size)
    mine = patches[targets.between(patches, cuts, ranks.rank)]
    if not np.array_equal(mine, levels[-1].nodes):
        del levels, far, near
        levels, far, near, _ = walk(mine)
    leaves = targets.leaves[targets.between(targets.leaves, cuts, ranks.rank)]
    return Interactions(cuts, levels, leaves, far, near)


def around(nodes: Integers, larger: Integers) -> Integers:
    """Which of some ascending, `larger` nodes holds each of these."""
    return np.searchsorted(larger, nodes, side="right") - 1


NodeBox = tuple[float, float, float, float, float, float]


@inlined
def _box(boxes: Floats, node: int) -> NodeBox:
    """The centre and the half sides of a node's box, in 3D."""
    x0, y0, x1, y1 = boxes[node, 0, 0], boxes[node, 0, 1], boxes[node, 1, 0], boxes[node, 1, 1]
    z0, z1 = (boxes[node, 0, 2], boxes[node, 1, 2]) if boxes.shape[2] == 3 else (0.0, 0.0)
    return (x0 + x1) / 2, (y0 + y1) / 2, (z0 + z1) / 2, (x1 - x0) / 2, (y1 - y0) / 2, (z1 - z0) / 2


@inlined
def _radius_squared(box: NodeBox) -> float:
    return box[3] * box[3] + box[4] * box[4] + box[5] * box[5]


@inlined
def _gap_squared(a: NodeBox, scale_a: float, b: NodeBox, scale_b: float) -> float:
    """The squared distance between two scaled boxes. Scale 0 is the centre; −1, the far corner."""
    x = max(abs(a[0] - b[0]) - scale_a * a[3] - scale_b * b[3], 0.0)
    y = max(abs(a[1] - b[1]) - scale_a * a[4] - scale_b * b[4], 0.0)
    z = max(abs(a[2] - b[2]) - scale_a * a[5] - scale_b * b[5], 0.0)
    return x * x + y * y + z * z


@inlined
def _expands(rule: Rule, target: NodeBox, source: NodeBox, count: int) -> bool:
    if count <= rule.break_even:
        return False
    if rule.width == 0:
        return _radius_squared(source) <= rule.theta**2 * _gap_squared(target, 1.0, source, 0.0)
    farthest = math.sqrt(_gap_squared(target, -1.0, source, 0.0))
    radius = math.sqrt(_radius_squared(source))
    return radius * (farthest + 2 * rule.width) <= rule.theta * rule.width**2


@inlined
def _out_of_reach(rule: Rule, target: NodeBox, source: NodeBox) -> bool:
    return rule.width > 0 and _gap_squared(target, 1.0, source, 1.0) > rule.reach**2


@inlined
def _with_room(nodes: NDArray[np.int32], count: int, more: int) -> NDArray[np.int32]:
    """An array that starts with so many of these nodes, and has room for more."""
    if count + more <= len(nodes):
        return nodes
    longer = np.empty(2 * count + more, np.int32)
    for k in range(count):
        longer[k] = nodes[k]
    return longer


@kernel
def _sift(
    rule: Rule, targets: _Nodes, sources: _Nodes, patches: Integers, parents: Integers, given: Lists
) -> tuple[Lists, Lists]:
    """From the clusters `given` to each patch's parent: its remote ones, and those it hands on."""
    (target_boxes, target_counts, _), (boxes, counts, skips) = targets, sources
    remote, handed = np.empty(0, np.int32), np.empty(0, np.int32)
    remote_ends, handed_ends = np.zeros((2, len(patches) + 1), np.int64)
    remotes = handeds = 0
    for index, patch in enumerate(patches):
        remote = _with_room(remote, remotes, len(counts))
        handed = _with_room(handed, handeds, len(counts))
        target = _box(target_boxes, patch)
        size = _radius_squared(target)
        interpolates = 0 < 2 * rule.proxies < target_counts[patch]
        for entry in range(given.offsets[parents[index]], given.offsets[parents[index] + 1]):
            node = int(given.nodes[entry])
            end = skips[node]
            while node < end:
                source = _box(boxes, node)
                expands = _expands(rule, target, source, counts[node])
                smooth = size <= rule.theta**2 * _gap_squared(target, 0.0, source, 0.0)
                if interpolates and expands and smooth:
                    remote[remotes], remotes = node, remotes + 1
                elif not _out_of_reach(rule, target, source):
                    # Opening a cluster much smaller than the patch would gain the patch nothing.
                    is_large = _radius_squared(source) > 0.3 * size
                    if not expands and skips[node] > node + 1 and is_large:
                        node += 1
                        continue
                    handed[handeds], handeds = node, handeds + 1
                node = skips[node]
        remote_ends[index + 1], handed_ends[index + 1] = remotes, handeds
    return Lists(remote_ends, remote[:remotes]), Lists(handed_ends, handed[:handeds])


@kernel
def _sort_for_leaves(
    rule: Rule, targets: _Nodes, sources: _Nodes, patches: Integers, handed: Lists
) -> tuple[Lists, Lists, Floats]:
    """The far and the near nodes of the patches' leaves, and each patch's cost in direct pairs."""
    (target_boxes, target_counts, target_skips), (boxes, counts, skips) = targets, sources
    far, near, costs = np.empty(0, np.int32), np.empty(0, np.int32), np.zeros(len(patches))
    far_ends, near_ends = np.zeros((2, len(target_counts) + 1), np.int64)
    fars = nears = leaves = 0
    for index, patch in enumerate(patches):
        costs[index] = target_counts[patch]
        for leaf in range(patch, target_skips[patch]):
            if target_skips[leaf] > leaf + 1:
                continue
            far, near = _with_room(far, fars, len(counts)), _with_room(near, nears, len(counts))
            target, pairs = _box(target_boxes, leaf), 0.0
            for entry in range(handed.offsets[index], handed.offsets[index + 1]):
                node = int(handed.nodes[entry])
                end = skips[node]
                while node < end:
                    source = _box(boxes, node)
                    if _out_of_reach(rule, target, source):
                        node = skips[node]
                    elif _expands(rule, target, source, counts[node]):
                        far[fars], fars = node, fars + 1
                        pairs, node = pairs + rule.break_even, skips[node]
                    else:
                        if skips[node] == node + 1:
                            near[nears], nears, pairs = node, nears + 1, pairs + counts[node]
                        node += 1
            costs[index] += pairs * LANES * -(-target_counts[leaf] // LANES)
            leaves += 1
            far_ends[leaves], near_ends[leaves] = fars, nears
    return (
        Lists(far_ends[: leaves + 1], far[:fars]),
        Lists(near_ends[: leaves + 1], near[:nears]),
        costs,
    )
