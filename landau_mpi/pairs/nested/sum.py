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
from landau_mpi.pairs.mesh.mesh import Task
from landau_mpi.pairs.mesh.spline_kernels import Some
from landau_mpi.pairs.mesh.splines import Patch, zero_charges
from landau_mpi.pairs.mesh.waves import MOST_NODES
from landau_mpi.pairs.mesh.zones import Zone
from landau_mpi.pairs.nested.blocks import around, prolonged, restricted
from landau_mpi.pairs.nested.convolution import convolve
from landau_mpi.pairs.nested.fit import PairFit, mend, own_sums
from landau_mpi.pairs.nested.levels import Levels, Nest
from landau_mpi.pairs.nested.plan import Boxes, Side, plan_for
from landau_mpi.pairs.nested.strips import Strip, strip_for
from landau_mpi.parallel.lockstep import AddUp, Steps

ByLevel = dict[int, Floats]


@dataclass(frozen=True)
class NestedSum:
    mesh: Mesh
    nest: Nest

    def steps(self, first: Group, second: Group) -> Steps[tuple[Floats, Floats]]:
        """As a `PairSum`. Momentum holds by symmetry; for energy, see `mend`."""
        groups, nest = [first] if second is first else [first, second], self.nest
        levels = [Levels(nest, group.velocities) for group in groups]
        mine = [own_sums(group, nest.center) for group in groups]
        found = yield np.concatenate([*mine, *(one.cells for one in levels)], axis=None)
        count, ranks = len(groups), self.mesh.ranks
        sums, cells = found[:, : count * len(mine[0])], found[:, count * len(mine[0]) :]
        fit = PairFit.of(nest.center, sums.reshape(ranks.size, count, -1))
        if fit is None:
            return np.zeros_like(first.scores), np.zeros_like(second.scores)
        strips = [
            strip_for(own.tobytes(), first.dimension, nest.order, ranks.rank, ranks.size)
            for own in cells.reshape(ranks.size, count, -1).swapaxes(0, 1)
        ]
        groups = [*map(fit.reduced, groups)]
        if _is_large_and_lone(strips[0].boxes, strips[-1].boxes):
            del levels  # A large mesh needs the memory.
            rates = self._by_fft(groups)
        else:
            rates = yield from self._rates(groups, levels, strips)
        yield from mend(fit, groups, rates, self._shares(groups))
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
        self, groups: Sequence[Group], levels: Sequence[Levels], strips: Sequence[Strip]
    ) -> Steps[list[Floats]]:
        nest, ranks, d = self.nest, self.mesh.ranks, groups[0].dimension
        sides = plan_for(tuple([one.boxes for one in strips]), nest.order, ranks.rank, ranks.size)
        pieces = [*map(self._pieces, levels, strips)]
        charges = [zero_charges(strip.length, d) for strip in strips]
        for group, own, values in zip(groups, pieces, charges, strict=True):
            for patch, some, rows in own:
                patch.add_charges(group, some, values[rows.start :])
        yield AddUp(charges)
        fields = [np.empty((strip.length, field_channels(d))) for strip in strips]
        for k, (strip, values) in enumerate(zip(strips, fields, strict=True)):
            sources = strips[-1 - k].by_level(charges[-1 - k])
            self._put_fields(sides[k], sides[-1 - k], sources, strip.by_level(values))
        yield AddUp(fields)
        rates = [np.zeros(group.scores.shape) for group in groups]
        for group, own, values, rate in zip(groups, pieces, fields, rates, strict=True):
            for patch, some, rows in own:
                patch.gather(values[rows], group, some, rate)
        return rates

    def _by_fft(self, groups: Sequence[Group]) -> list[Floats]:
        """A large, lone mesh is shared among the ranks."""
        nest, settings = self.nest, MeshSettings(1.0, self.nest.order)
        # Two species may lie at opposite ends of the mesh, where the kernel's period would show.
        margin = nest.order * (len(groups) - 1)
        zones = [Zone.whole(self.mesh.ranks, group) for group in groups]
        rates = [np.zeros_like(group.scores) for group in groups]
        for targets, sources, rate in zip(zones, zones[::-1], rates, strict=True):
            task = Task(targets, sources, nest.center, nest.spacing, settings, margin, rate)
            self.mesh.put_rates([task])
        return rates

    def _pieces(self, levels: Levels, strip: Strip) -> list[tuple[Patch, Some, slice]]:
        """For each level with particles of this rank: their patch, they, and the patch's rows."""
        nest = self.nest
        return [
            (Patch(nest.center, nest.spacing_on(level), nest.order, box), levels.on(level), rows)
            for level, box, rows in strip.own
        ]

    def _put_fields(self, targets: Side, sources: Side, charges: ByLevel, fields: ByLevel) -> None:
        """This rank's part of the fields on each level that has targets."""
        order, gamma = self.nest.order, self.mesh.gamma
        needed = [one.level for one in targets.meetings if one.waves and not one.is_inner]
        with_inner = _with_inner(sources, charges, max(needed, default=-1), order)
        above: tuple[Floats, Box] | None = None
        for one in targets.meetings:
            inherited = found = prolonged(*above, one.target, order) if above else None
            place = None if one.is_inner else fields[one.level]
            if one.source and one.waves:
                values = (charges if one.is_inner else with_inner)[one.level]
                spacing = self.nest.spacing_on(one.level)
                found = convolve(
                    values, one.source, one.target, gamma, order, one.waves, spacing, place
                )
                if inherited is not None:
                    found += inherited
            elif place is not None:
                place[...] = 0.0 if inherited is None else inherited
            if one.is_inner:
                above = None if found is None else (found, one.target)


def _is_large_and_lone(first: Boxes, second: Boxes) -> bool:
    if len(first) > 1 or len(second) > 1:
        return False
    box = around(first[0], second[0]) or ()
    return math.prod(map(len, box)) > MOST_NODES[len(box)]


def _with_inner(side: Side, own: ByLevel, top: int, order: int) -> ByLevel:
    """The charges on each level up to `top`, with those of all finer levels."""
    charges = dict(own)
    for level in range(1, top + 1):
        if (below := side.whole[level - 1]) and (whole := side.whole[level]):
            charges[level] = restricted(charges[level - 1], below, whole, order)
            if box := side.own[level]:
                charges[level][within(box, whole)] += own[level]
    return charges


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
