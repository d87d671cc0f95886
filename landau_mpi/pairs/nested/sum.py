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
from landau_mpi.pairs.mesh.splines import Patch
from landau_mpi.pairs.mesh.waves import MOST_NODES
from landau_mpi.pairs.mesh.zones import Zone
from landau_mpi.pairs.nested.blocks import around, coarsened, prolonged, restricted
from landau_mpi.pairs.nested.convolution import convolve
from landau_mpi.pairs.nested.fit import PairFit, mended, own_sums
from landau_mpi.pairs.nested.levels import Levels, Nest
from landau_mpi.parallel.lockstep import AddUp, Steps

ByLevel = dict[int, Floats]
Charges = dict[int, tuple[Box, Floats]]


@dataclass(frozen=True)
class _Placed:
    """A group's boxes by level: for the particles on it, and for those on finer levels."""

    levels: Levels
    own: dict[int, Box]
    inner: dict[int, Box]
    patches: dict[int, Patch]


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
        boxes = [one.boxes(extents[:, k]) for k, one in enumerate(levels)]
        groups = [fit.reduced(group) for group in groups]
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
        self, groups: Sequence[Group], levels: Sequence[Levels], boxes: Sequence[dict[int, Box]]
    ) -> Steps[list[Floats]]:
        top, whole = max(map(max, boxes)), around(boxes[0].get(0), boxes[-1].get(0)) or ()
        if top == 0 and math.prod(map(len, whole)) > MOST_NODES[len(whole)]:
            return self._by_fft(groups)
        placed = [self._placed(*pair, top) for pair in zip(levels, boxes, strict=True)]
        spread = [self._spread(*pair) for pair in zip(groups, placed, strict=True)]
        charges = yield from _added_up(spread)
        sides = zip(placed, placed[::-1], charges[::-1], strict=True)
        fields = yield from _added_up([self._fields(*side) for side in sides])
        rates = [np.zeros_like(group.scores) for group in groups]
        for group, one, by_level, rate in zip(groups, placed, fields, rates, strict=True):
            for level, values in by_level.items():
                one.patches[level].gather(values, group, one.levels.on(level), rate)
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

    def _placed(self, levels: Levels, own: dict[int, Box], top: int) -> _Placed:
        inner: dict[int, Box] = {}
        for level in range(top):
            if below := around(own.get(level), inner.get(level)):
                inner[level + 1] = coarsened(below, self.nest.order)
        center, spacing, order = self.nest.center, self.nest.spacing, self.nest.order
        patches = {k: Patch(center, spacing * 2.0**k, order, box) for k, box in own.items()}
        return _Placed(levels, own, inner, patches)

    def _spread(self, group: Group, placed: _Placed) -> ByLevel:
        return {k: patch.spread(group, placed.levels.on(k)) for k, patch in placed.patches.items()}

    def _fields(self, targets: _Placed, sources: _Placed, spread: ByLevel) -> ByLevel:
        """This rank's part of the fields on each level that has targets.

        Targets on a level meet the sources on it and on finer ones. Targets on finer levels meet
        only those on it, and take that down with them.
        """
        order, fields = self.nest.order, {}
        own = {level: (sources.own[level], values) for level, values in spread.items()}
        with_inner = self._with_inner(sources, own, max(targets.own))
        above: tuple[Box, Floats] | None = None

        def field(level: int, box: Box, charges: Charges) -> Floats | None:
            found = above and prolonged(above[1], above[0], box, order)
            if level not in charges:
                return found
            (source, values), gamma = charges[level], self.mesh.gamma
            values = values * (self.nest.spacing * 2.0**level) ** (gamma + 2)
            fresh = convolve(self.mesh.ranks, values, source, box, gamma, order)
            return fresh if found is None else fresh + found

        for level in sorted({*targets.own, *targets.inner}, reverse=True):
            if (box := targets.own.get(level)) and (
                found := field(level, box, with_inner)
            ) is not None:
                fields[level] = found
            box = targets.inner.get(level)
            found = field(level, box, own) if box else None
            above = (box, found) if box and found is not None else None
        return fields

    def _with_inner(self, placed: _Placed, own: Charges, top: int) -> Charges:
        """The charges on each level up to `top`, with those of all finer levels."""
        charges = dict(own)
        for level, inner in placed.inner.items():
            if level <= top:
                (below, values), whole = charges[level - 1], around(placed.own.get(level), inner)
                assert whole is not None
                charges[level] = whole, restricted(values, below, whole, self.nest.order)
                if level in own:
                    charges[level][1][within(own[level][0], whole)] += own[level][1]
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
