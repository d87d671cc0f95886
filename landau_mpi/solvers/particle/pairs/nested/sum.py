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

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.jit.functions import exp2, log2
from landau_mpi.jit.lanes import LANES, splat
from landau_mpi.jit.vectors import load_some, store_some
from landau_mpi.parallel.lockstep import AddUp, Steps
from landau_mpi.solvers.particle.pairs.conserving import PairFit, own_sums, restore_invariants
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.pairs.mesh import Mesh, MeshSettings
from landau_mpi.solvers.particle.pairs.mesh.mesh import Task
from landau_mpi.solvers.particle.pairs.mesh.splines import Splines
from landau_mpi.solvers.particle.pairs.mesh.waves import MOST_NODES
from landau_mpi.solvers.particle.pairs.mesh.zones import Zone
from landau_mpi.solvers.particle.pairs.nested.blocks import around
from landau_mpi.solvers.particle.pairs.nested.fields import fields_for
from landau_mpi.solvers.particle.pairs.nested.levels import Levels, Nest
from landau_mpi.solvers.particle.pairs.nested.plan import Boxes
from landau_mpi.solvers.particle.pairs.nested.strips import Strip, strip_for


@dataclass(frozen=True)
class NestedSum:
    mesh: Mesh
    nest: Nest

    def steps(self, first: Group, second: Group) -> Steps[tuple[Floats, Floats]]:
        """As a `PairSum`. Momentum holds by symmetry; for energy, see `restore_invariants`."""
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
        yield from restore_invariants(fit, groups, rates, self._shares(groups))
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
        nest, ranks = self.nest, self.mesh.ranks
        splines = [
            Splines(own.particles, strip.own, nest.center, nest.spacing, nest.order)
            for own, strip in zip(levels, strips, strict=True)
        ]
        charges = [*map(Splines.spread, splines, groups, [strip.length for strip in strips])]
        yield AddUp(charges)
        boxes = tuple([strip.boxes for strip in strips])
        sides = fields_for(boxes, self.mesh.gamma, nest.order, ranks.rank, ranks.size)
        fields = [
            side(given, nest.spacing) for side, given in zip(sides, charges[::-1], strict=True)
        ]
        yield AddUp(fields)
        rates = [np.zeros(group.scores.shape) for group in groups]
        for own, values, group, rate in zip(splines, fields, groups, rates, strict=True):
            own.gather(values, group, rate)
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


def _is_large_and_lone(first: Boxes, second: Boxes) -> bool:
    if len(first) > 1 or len(second) > 1:
        return False
    box = around(first[0], second[0]) or ()
    return math.prod(map(len, box)) > MOST_NODES[len(box)]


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
