"""Deciding which clusters of sources each group of targets expands, sums directly or ignores.

Targets are walked a patch at a time: a node of a few leaves. A cluster far from the whole patch is
*remote*, and is evaluated only at the patch's proxy points. The other clusters are handed to each
leaf, for which they or their descendants are *far* (expanded) or *near* (summed directly).
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES
from landau_mpi.parallel import Ranks
from landau_mpi.search.tree.nodes import Tree

_LEAVES_PER_PATCH = 8
_TARGETS_PER_PROXY = 6

# On a lattice, a radius can be exactly θ times a distance; round-off must not decide.
_TIE_BREAK = 1 - 1.41421e-6

_REMOTE, _FAR, _NEAR = range(3)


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


class Interactions(NamedTuple):
    """This rank's target nodes: `remote` goes with `patches`; `far` and `near` with `leaves`.

    `cuts` parts the targets among the ranks.
    """

    cuts: Integers
    patches: Integers
    leaves: Integers
    remote: Lists
    far: Lists
    near: Lists


def find_interactions(
    ranks: Ranks, rule: Rule, leaf_size: int, targets: Tree, sources: Tree
) -> Interactions:
    """Walk once to count the work and share it out evenly, and again to list this rank's."""
    rule = rule._replace(theta=rule.theta * _TIE_BREAK)
    patch_size = max(_LEAVES_PER_PATCH * leaf_size, _TARGETS_PER_PROXY * rule.proxies)
    patches = targets.largest_within(patch_size)
    walk = partial(
        _walk,
        rule,
        (targets.boxes, targets.counts, targets.skips),
        (sources.centred_boxes(), sources.counts, sources.skips),
    )

    share = ranks.share(len(patches))
    unlisted = np.zeros((3, 0), np.int64), np.zeros(0, np.int32), np.zeros(3, np.int64)
    tallies = walk(patches[share.start : share.stop], *unlisted)
    tallies = np.concatenate(ranks.gather_all(tallies))
    cuts = targets.cut(patches, tallies[:, 3], ranks.size)

    mine = targets.between(patches, cuts, ranks.rank)
    patches, lengths = patches[mine], tallies[mine, :3].sum(axis=0).astype(np.int64)
    leaves = targets.leaves[targets.between(targets.leaves, cuts, ranks.rank)]
    offsets, nodes = np.zeros((3, len(leaves) + 1), np.int64), np.empty(lengths.sum(), np.int32)
    firsts = np.cumsum(lengths) - lengths
    walk(patches, offsets, nodes, firsts)
    remote, far, near = map(Lists, offsets, np.split(nodes, firsts[1:]))
    return Interactions(cuts, patches, leaves, remote, far, near)


Box = tuple[float, float, float, float, float, float]


@inlined
def _box(boxes: Floats, node: int) -> Box:
    """The centre and the half sides of a node's box, in 3D."""
    x0, y0, x1, y1 = boxes[node, 0, 0], boxes[node, 0, 1], boxes[node, 1, 0], boxes[node, 1, 1]
    z0, z1 = (boxes[node, 0, 2], boxes[node, 1, 2]) if boxes.shape[2] == 3 else (0.0, 0.0)
    return (x0 + x1) / 2, (y0 + y1) / 2, (z0 + z1) / 2, (x1 - x0) / 2, (y1 - y0) / 2, (z1 - z0) / 2


@inlined
def _radius_squared(box: Box) -> float:
    return box[3] * box[3] + box[4] * box[4] + box[5] * box[5]


@inlined
def _gap_squared(a: Box, scale_a: float, b: Box, scale_b: float) -> float:
    """The squared distance between two scaled boxes. Scale 0 is the centre; −1, the far corner."""
    x = max(abs(a[0] - b[0]) - scale_a * a[3] - scale_b * b[3], 0.0)
    y = max(abs(a[1] - b[1]) - scale_a * a[4] - scale_b * b[4], 0.0)
    z = max(abs(a[2] - b[2]) - scale_a * a[5] - scale_b * b[5], 0.0)
    return x * x + y * y + z * z


@inlined
def _expands(rule: Rule, target: Box, source: Box, count: int) -> bool:
    if count <= rule.break_even:
        return False
    if rule.width == 0:
        return _radius_squared(source) <= rule.theta**2 * _gap_squared(target, 1.0, source, 0.0)
    farthest = math.sqrt(_gap_squared(target, -1.0, source, 0.0))
    radius = math.sqrt(_radius_squared(source))
    return radius * (farthest + 2 * rule.width) <= rule.theta * rule.width**2


@inlined
def _out_of_reach(rule: Rule, target: Box, source: Box) -> bool:
    return rule.width > 0 and _gap_squared(target, 1.0, source, 1.0) > rule.reach**2


@kernel
def _walk(
    rule: Rule,
    targets: tuple[Floats, Integers, Integers],
    sources: tuple[Floats, Integers, Integers],
    patches: Integers,
    offsets: Integers,
    nodes: NDArray[np.int32],
    firsts: Integers,
) -> Floats:
    """For each patch, the lengths of its three lists and its cost in direct pairs.

    Unless `nodes` is empty, the lists are written there, each kind from its index in `firsts`.
    """
    target_boxes, target_counts, target_skips = targets
    boxes, counts, skips = sources
    listing = len(nodes) > 0
    tallies = np.zeros((len(patches), 4))
    handed = np.empty(len(counts), np.int32)
    remote = far = near = leaves = 0
    for index in range(len(patches)):
        patch = patches[index]
        before = remote, far, near
        target = _box(target_boxes, patch)
        size = _radius_squared(target)
        interpolates = 0 < 2 * rule.proxies < target_counts[patch]
        node = handed_count = 0
        while node < len(counts):
            source = _box(boxes, node)
            expands = _expands(rule, target, source, counts[node])
            smooth = size <= rule.theta**2 * _gap_squared(target, 0.0, source, 0.0)
            if interpolates and expands and smooth:
                if listing:
                    nodes[firsts[_REMOTE] + remote] = node
                remote += 1
            elif not _out_of_reach(rule, target, source):
                # Opening a cluster much smaller than the patch would gain the patch nothing.
                if not expands and skips[node] > node + 1 and _radius_squared(source) > 0.3 * size:
                    node += 1
                    continue
                handed[handed_count] = node
                handed_count += 1
            node = skips[node]
        cost = (remote - before[0]) * rule.break_even * rule.proxies

        for leaf in range(patch, target_skips[patch]):
            if target_skips[leaf] > leaf + 1:
                continue
            target = _box(target_boxes, leaf)
            pairs = 0.0
            for entry in range(handed_count):
                node = handed[entry]
                end = skips[node]
                while node < end:
                    source = _box(boxes, node)
                    if _out_of_reach(rule, target, source):
                        node = skips[node]
                    elif _expands(rule, target, source, counts[node]):
                        if listing:
                            nodes[firsts[_FAR] + far] = node
                        far, pairs, node = far + 1, pairs + rule.break_even, skips[node]
                    else:
                        if skips[node] == node + 1:
                            if listing:
                                nodes[firsts[_NEAR] + near] = node
                            near, pairs = near + 1, pairs + counts[node]
                        node += 1
            cost += pairs * LANES * -(-target_counts[leaf] // LANES)
            leaves += 1
            if listing:
                offsets[_FAR, leaves], offsets[_NEAR, leaves] = far, near

        if listing:
            offsets[_REMOTE, index + 1] = remote
        tallies[index, _REMOTE], tallies[index, _FAR] = remote - before[0], far - before[1]
        tallies[index, _NEAR], tallies[index, 3] = near - before[2], cost + target_counts[patch]
    return tallies
