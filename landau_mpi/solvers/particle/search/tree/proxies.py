"""Chebyshev grids over patches of targets, and interpolation from them.

The field of remote clusters is smooth across a patch, so it is evaluated at a few points only. With
nested patches, that takes the log N out of a treecode's cost.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from landau_mpi.arrays import Booleans, Floats, Integers, aligned_zeros
from landau_mpi.jit import kernel
from landau_mpi.jit.lanes import LANES, load, splat, store
from landau_mpi.solvers.particle.search.tree.nodes import Tree
from landau_mpi.solvers.particle.search.tree.plan import Batches, Plan
from landau_mpi.solvers.particle.search.tree.walk import Lists, around

# Large patches carry much of the field. With three points a side, they tripled the error.
_LEAST_OUTER_SIDE = 5


def add_remote_fields(
    plan: Plan, tree: Tree, side: int, add: Callable[[Batches, Lists, Floats], None], fields: Floats
) -> None:
    """Add to the targets' `fields` what `add` gives at `side`^d points of each patch."""
    above: tuple[_Proxies, Floats] | None = None
    for patches, remote in plan.lists.levels:
        is_outer = patches is not plan.lists.levels[-1].nodes
        is_used = np.diff(remote.offsets) > 0
        if above:
            is_used |= above[0].is_used[around(patches, above[0].patches)]
        proxies = _Proxies(tree, patches, is_used, max(side, _LEAST_OUTER_SIDE * is_outer))
        values = aligned_zeros(len(proxies.points.packets), *fields.shape[1:])
        if above:
            above[0].interpolate(above[1], patches, proxies.points, values)
        add(proxies.points, remote, values)
        above = proxies, values
    assert above is not None
    above[0].interpolate(above[1], plan.lists.leaves, plan.targets, fields)


class _Proxies:
    """A grid in each patch that `is_used`. `points` is in the form of a plan's targets."""

    def __init__(self, tree: Tree, patches: Integers, is_used: Booleans, side: int) -> None:
        self.patches, self.is_used, d = patches, is_used, tree.boxes.shape[2]
        self._abscissae = np.cos(np.pi * (np.arange(side) + 0.5) / side)
        self._centres = tree.boxes[patches].mean(axis=1)
        self._halves = (tree.boxes[patches, 1] - tree.boxes[patches, 0]) / 2
        packets = -(-(side**d) // LANES)
        grid = np.zeros((d, packets * LANES))
        grid[:, : side**d] = self._abscissae[np.indices((side,) * d).reshape(d, -1)]
        grid = grid.reshape(d, packets, LANES).transpose(1, 0, 2)
        points = self._centres[is_used, None, :, None] + self._halves[is_used, None, :, None] * grid
        offsets = packets * np.append(0, np.cumsum(is_used))
        self.points = Batches(offsets, np.ascontiguousarray(points.reshape(-1, d, LANES)))

    def interpolate(self, values: Floats, nodes: Integers, points: Batches, fields: Floats) -> None:
        """Add the polynomials through `values` to the `fields` at the points of smaller nodes."""
        firsts = np.append(np.searchsorted(nodes, self.patches), len(nodes))
        by_patch = Batches(points.offsets[firsts], points.packets)
        gaps = self._abscissae[:, None] - self._abscissae + np.eye(len(self._abscissae))
        scales = np.divide(
            1, self._halves, np.zeros_like(self._halves), where=self._halves > 1e-300
        )
        d, side = self._centres.shape[1], len(gaps)
        _interpolation_kernel(d)(
            (self._abscissae, 1 / gaps.prod(axis=1), self._centres, scales),
            (self.points.offsets, values),
            by_patch,
            fields,
            aligned_zeros((d * side + side**d) * LANES),
        )


@cache
def _interpolation_kernel(d: int) -> Callable[..., None]:
    @kernel
    def interpolate(
        grids: tuple[Floats, Floats, Floats, Floats],
        known: tuple[Integers, Floats],
        targets: Batches,
        fields: Floats,
        scratch: Floats,
    ) -> None:
        abscissae, norms, centres, scales = grids
        offsets, values = known
        side, count = len(abscissae), fields.shape[1]
        weights = d * side * LANES
        for patch in range(len(centres)):
            if offsets[patch] == offsets[patch + 1]:
                continue
            for packet in range(targets.offsets[patch], targets.offsets[patch + 1]):
                # Lagrange's polynomials along each axis, then their products.
                for axis in range(d):
                    x = load(targets.packets, (packet * targets.packets.shape[1] + axis) * LANES)
                    x = (x - centres[patch, axis]) * scales[patch, axis]
                    for i in range(side):
                        basis = splat(norms[i])
                        for j in range(side):
                            if j != i:
                                basis *= x - abscissae[j]
                        store(scratch, (axis * side + i) * LANES, basis)
                points = 0
                for i in range(side):
                    for j in range(side):
                        planar = load(scratch, i * LANES) * load(scratch, (side + j) * LANES)
                        for k in range(side if d == 3 else 1):
                            last = load(scratch, (2 * side + k) * LANES) if d == 3 else splat(1.0)
                            store(scratch, weights + points * LANES, planar * last)
                            points += 1
                for field in range(count):
                    at = (packet * count + field) * LANES
                    result = load(fields, at)
                    for point in range(points):
                        value = values[offsets[patch] + point // LANES, field, point % LANES]
                        result += value * load(scratch, weights + point * LANES)
                    store(fields, at, result)

    return interpolate
