"""The cells of all kinetic species."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.cells.splines import DEGREE, Splines
from landau_mpi.solvers.axisymmetric.plan import Plan

# Gauss points a cell. With an edge, they must tell the product of any two splines.
_ORDER, _ORDER_AT_EDGES = DEGREE + 1, 2 * DEGREE + 1


@dataclass(frozen=True)
class Mesh:
    """All species share the edges in speed, each up to its own top, so their points coincide.

    `counts` has each one's cells in speed, and `pitches` its edges in pitch. Kinetic partners act
    through their first `modes` Legendre modes. The cells may err by `slack` times the usual.
    """

    speeds: Floats
    counts: Sequence[int]
    pitches: Sequence[Floats]
    modes: int = 0
    slack: float = 1.0

    def spaces(self, plan: Plan) -> list[Space]:
        regions = [plan.region(index) for index in plan.kinetic]
        order, spaces = _ORDER_AT_EDGES if any(regions) else _ORDER, []
        for count, edges, region in zip(self.counts, self.pitches, regions, strict=True):
            speed = Splines(self.speeds[: count + 1], DEGREE, order)
            if plan.frame.is_isotropic:
                spaces.append(Space(speed, Splines(edges, 0, 1), region, plan.problem.light))
            else:
                pitch = Splines(edges, DEGREE, _ORDER_AT_EDGES if region else _ORDER)
                spaces.append(Space(speed, pitch, region, plan.problem.light))
        return spaces

    @property
    def sizes(self) -> list[int]:
        """Each species' number of cells."""
        return [n * (len(edges) - 1) for n, edges in zip(self.counts, self.pitches, strict=True)]


def moved_to(new: Space, old: Space, distributions: Floats) -> Floats:
    """Each row's nearest f on other cells. It has the same density, energy and momentum."""
    axes = []
    for a, b in ((new.speed, old.speed), (new.pitch, old.pitch)):
        edges = np.union1d(a.edges, b.edges)
        axes.append(Splines(edges[edges <= min(a.edges[-1], b.edges[-1])], a.degree, a.order))
    both = Space(axes[0], axes[1], new.region)
    (from_speed, from_pitch), (to_speed, to_pitch) = (
        (space.speed.matrix(axes[0].points), space.pitch.matrix(axes[1].points).toarray())
        for space in (old, new)
    )
    to_speed = to_speed.T
    values = (from_speed @ f.reshape(old.shape) @ from_pitch.T for f in distributions)
    loads = [(to_speed @ (both.weights * f @ to_pitch)).ravel() for f in values]
    found = new.fitted(np.transpose(loads)).T
    # Two tracings of an edge differ by a hair, and a lower top leaves off the end of the tail.
    tilts = new.tilts(np.abs(found).max(axis=0))
    missing = distributions @ old.contents.T - found @ new.contents.T
    return np.asarray(found + np.linalg.solve(new.contents @ tilts.T, missing.T).T @ tilts)
