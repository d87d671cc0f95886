"""A species' f on a box, for snapshots and errors."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.distributions import Maxwellian
from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.particle.score.density import density_of
from landau_mpi.solvers.particle.score.nodal import NodalDensity
from landau_mpi.solvers.particle.system import Evaluation
from landau_mpi.solvers.particle.terms.term import Stage

# A box has the lattice's finest spacing, within this many cells or the lattice's own number.
_MOST_CELLS = {2: 256, 3: 64}
_MAXWELLIAN_REACH, _MAXWELLIAN_CELLS = 6.0, 32


def box_of(stage: Stage, index: int) -> Lattice:
    """A box that covers a species: in a fixed frame, that of its lattice."""
    p, own, frame = stage.state.particles[index], stage.moments[index], stage.frames[index]
    if index in stage.state.maxwellians or (p.chart and not own.density):
        half_width = _MAXWELLIAN_REACH * math.sqrt(own.variance) or 1.0
        return Lattice(tuple(own.drift), half_width, _MAXWELLIAN_CELLS, 0.0)
    if p.chart is None:
        return p.lattice
    # About the mean, so that cuts through the middle of the box pass through the species.
    counted = (p.weights > 0) & ~np.isin(p.ids, p.chart.strays)
    offsets = np.abs(p.velocities - own.drift[:, np.newaxis]).max(initial=0.0, where=counted)
    half_width = float(stage.ranks.max(offsets)) + frame.spacings[-1]
    cells = 2 * math.ceil(half_width / frame.spacings[0])
    most = max(_MOST_CELLS[len(own.drift)], p.lattice.cells)
    return Lattice(tuple(own.drift), half_width, min(cells, most), 0.0)


def around(boxes: Sequence[Lattice]) -> Lattice:
    """A box that covers these, about the middle of the first."""
    first, *others = boxes
    if not others:
        return first
    reach = max(float(np.abs(box.corners - first.center).max()) for box in boxes)
    cells = 2 * math.ceil(reach / min(box.spacing for box in boxes))
    most = max(_MOST_CELLS[first.dimension], *(box.cells for box in boxes))
    return Lattice(first.center, reach, min(cells, most), 0.0)


def density_on(point: Evaluation, index: int, box: Lattice, order: int) -> Floats:
    """This rank's planes of f at the nodes of a box."""
    stage, ranks = point.stage, point.stage.ranks
    p, own = stage.state.particles[index], stage.moments[index]
    first, *others = box.axes()
    axes = [first[ranks.share(box.cells)], *others]
    if index in stage.state.maxwellians:
        return Maxwellian(own.density, own.drift, own.variances)(axes)
    if p.chart is None:
        box, density = replace(box, epsilon=p.lattice.epsilon), point.scores[index].density
        if box != p.lattice or density is None:
            density = density_of(ranks, replace(p, lattice=box), order)
        return density.box_planes()
    planes = np.zeros([len(axis) for axis in axes])
    if own.density > 0:
        f = NodalDensity(ranks, p, stage.frames[index], sharp=False)
        for plane, value in zip(planes, axes[0], strict=True):
            nodes = np.array(np.meshgrid(value, *others, indexing="ij"))
            plane.flat = f(nodes.reshape(len(axes), -1))
    return planes
