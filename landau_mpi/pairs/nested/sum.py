"""The pair sum on nested meshes, each with twice the spacing and reach of the last.

A mesh has no near field here: at the spacing of the coarser lattice it hides the grain of the
particles, which two species must not feel of each other. With K_l the kernel on mesh l, and χ_l a
window that falls from 1 to 0 between the reach of that mesh and twice that, the kernel is

    Σ_l K_l(v, v′) (χ_l(v) χ_l(v′) − χ_(l−1)(v) χ_(l−1)(v′)).

So each pair meets on the finest mesh that holds both. The kernel is symmetric, and smooth.

A particle touches only the one or two meshes where its χ_l − χ_(l−1) is not zero. Its charges reach
the coarser ones, and their fields reach it, from mesh to mesh. Every rank holds each mesh whole.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Box, Floats, within
from landau_mpi.jit import kernel
from landau_mpi.jit.functions import exp2, log2
from landau_mpi.jit.lanes import LANES, splat
from landau_mpi.jit.vectors import load_some, store_some
from landau_mpi.pairs.group import Group
from landau_mpi.pairs.mesh import Mesh, MeshSettings
from landau_mpi.pairs.mesh.channels import field_channels
from landau_mpi.pairs.mesh.splines import Patch
from landau_mpi.pairs.mesh.waves import MOST_NODES
from landau_mpi.pairs.mesh.zones import Zone
from landau_mpi.pairs.nested.blocks import around, prolonged, restricted
from landau_mpi.pairs.nested.convolution import convolve
from landau_mpi.pairs.nested.fit import PairFit, mended, own_sums
from landau_mpi.pairs.nested.levels import Levels, Nest
from landau_mpi.pairs.nested.plan import Boxes, Side, plan_for
from landau_mpi.parallel.lockstep import AddUp, Steps

ByLevel = dict[int, Floats]


@dataclass(frozen=True)
class NestedSum:
    mesh: Mesh
    nest: Nest

    def steps(self, first: Group, second: Group) -> Steps[tuple[Floats, Floats]]:
        """As a `PairSum`. Momentum holds by symmetry; for energy, see `mended`."""
        groups, center = [first] if second is first else [first, second], self.nest.center
        levels = [Levels(self.nest, group.velocities) for group in groups]
        sums = np.array([own_sums(group, center) for group in groups])
        found = yield np.hstack([sums, [one.extents.ravel() for one in levels]])
        fit = PairFit.of(center, found[..., : sums.shape[1]].sum(axis=0))
        if fit is None:
            return np.zeros_like(first.scores), np.zeros_like(second.scores)
        extents = found[..., sums.shape[1] :].reshape(len(found), -1, *levels[0].extents.shape)
        boxes = tuple(one.boxes(extents[:, k]) for k, one in enumerate(levels))
        groups = [fit.reduced(group) for group in groups]
        finest = around(boxes[0][0], boxes[-1][0]) or ()
        if max(map(len, boxes)) == 1 and math.prod(map(len, finest)) > MOST_NODES[len(finest)]:
            del levels  # A large mesh needs the memory.
            rates = self._by_fft(groups)
        else:
            rates = yield from self._rates(groups, levels, boxes)
        rates = yield from mended(fit, groups, rates, self._shares(groups))
        return rates[0], rates[-1]

    def _shares(self, groups: Sequence[Group]) -> list[Floats]:
        """Factors that fall off from a graded lattice's core faster than the drag does.

        The mesh's error lies in the core. Shared evenly, it would swamp the weak drag on a tail.
        """
        nest, power = self.nest, min(self.mesh.gamma, 0.0) * len(groups) / 2
        if not (nest.is_graded and power):
            return [np.ones(len(group)) for group in groups]
        scale = 1 / (nest.reach * nest.spacing)
        return [_falling(group.velocities, nest.center, scale, power) for group in groups]

    def _rates(
        self, groups: Sequence[Group], levels: Sequence[Levels], boxes: tuple[Boxes, ...]
    ) -> Steps[list[Floats]]:
        sides = plan_for(boxes, self.nest.order, self.mesh.ranks.rank, self.mesh.ranks.size)
        members = list(zip(groups, levels, map(self._patches, boxes), strict=True))
        charges = yield from _added_up([_spread(*member) for member in members])
        fields = yield from _added_up([*map(self._fields, sides, sides[::-1], charges[::-1])])
        rates = [np.zeros(group.scores.shape) for group in groups]
        for (group, by_level, patches), found, rate in zip(members, fields, rates, strict=True):
            for level, values in found.items():
                patches[level].gather(values, group, by_level.on(level), rate)
        return rates

    def _by_fft(self, groups: Sequence[Group]) -> list[Floats]:
        """A large, lone mesh is shared among the ranks."""
        nest, settings = self.nest, MeshSettings(1.0, self.nest.order)
        # Two species may lie at opposite ends of the mesh, where the kernel's period would show.
        margin = nest.order * (len(groups) - 1)
        zones = [Zone.whole(self.mesh.ranks, group) for group in groups]
        rates = [np.zeros_like(group.scores) for group in groups]
        for targets, sources, rate in zip(zones, zones[::-1], rates, strict=True):
            self.mesh.put_rates(targets, sources, nest.center, nest.spacing, settings, margin, rate)
        return rates

    def _patches(self, boxes: Boxes) -> dict[int, Patch]:
        nest, used = self.nest, ((level, box) for level, box in enumerate(boxes) if box)
        return {k: Patch(nest.center, nest.spacing_on(k), nest.order, box) for k, box in used}

    def _fields(self, targets: Side, sources: Side, charges: ByLevel) -> ByLevel:
        """This rank's part of the fields on each level that has targets."""
        order, gamma, fields = self.nest.order, self.mesh.gamma, {}
        needed = (one.level for one in targets.meetings if one.waves and not one.is_inner)
        with_inner = _with_inner(sources, charges, max(needed, default=-1), order)
        above: tuple[Floats, Box] | None = None
        for one in targets.meetings:
            found = prolonged(*above, one.target, order) if above else None
            if one.source and one.waves:
                values = (charges if one.is_inner else with_inner)[one.level]
                values = values * self.nest.spacing_on(one.level) ** (gamma + 2)
                fresh = convolve(values, one.source, one.target, gamma, order, one.waves)
                found = fresh if found is None else np.add(fresh, found, out=fresh)
            if one.is_inner:
                above = None if found is None else (found, one.target)
            else:
                shape = *map(len, one.target), field_channels(len(one.target))
                fields[one.level] = np.zeros(shape) if found is None else found
        return fields


def _spread(group: Group, levels: Levels, patches: dict[int, Patch]) -> ByLevel:
    return {level: patch.spread(group, levels.on(level)) for level, patch in patches.items()}


def _with_inner(side: Side, own: ByLevel, top: int, order: int) -> ByLevel:
    """The charges on each level up to `top`, with those of all finer levels."""
    charges = dict(own)
    for level in range(1, top + 1):
        if (below := side.whole[level - 1]) and (whole := side.whole[level]):
            charges[level] = restricted(charges[level - 1], below, whole, order)
            if box := side.own[level]:
                charges[level][within(box, whole)] += own[level]
    return charges


def _added_up(groups: Sequence[ByLevel]) -> Steps[list[ByLevel]]:
    """Over the ranks."""
    sums = iter((yield AddUp([values for group in groups for values in group.values()])))
    return [{level: next(sums) for level in group} for group in groups]


@kernel
def _falling(v: Floats, center: Floats, scale: float, power: float) -> Floats:
    """(1 + scale² |v − center|²)^power."""
    factors = np.empty((1, v.shape[1]))
    for i in range(0, v.shape[1], LANES):
        base = splat(1.0)
        for axis in range(len(v)):
            offset = scale * (load_some(v, axis, i) - center[axis])
            base += offset * offset
        store_some(factors, 0, i, exp2(power * log2(base)))
    return factors.ravel()
