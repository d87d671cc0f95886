"""What stays the same throughout a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from landau_mpi.arrays import Booleans, Floats
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.drives.drive import BACKGROUNDS, Account, Drive
from landau_mpi.problem.problem import Problem
from landau_mpi.solvers.axisymmetric.cells.edge import Region
from landau_mpi.solvers.axisymmetric.frame import Frame

USUAL_RESOLUTION = 0.5


@dataclass(frozen=True)
class Plan:
    """`typical` has each species' moments with all that will be born.

    `widths` are their finest scales, `tolerance` is that of a step, and `times` show what the
    drives will do.
    """

    problem: Problem
    frame: Frame
    typical: Sequence[Moments]
    widths: Sequence[float]
    resolutions: Sequence[float]
    tolerance: float
    times: Floats

    @cached_property
    def kinetic(self) -> list[int]:
        return [k for k, species in enumerate(self.problem.species) if species.model == "kinetic"]

    @cached_property
    def accounts(self) -> list[Account]:
        return list(dict.fromkeys([BACKGROUNDS, *(d.account for d in self.problem.drives)]))

    @cached_property
    def masses(self) -> Floats:
        return np.array(self.problem.masses)

    @property
    def invariants(self) -> int:
        return 2 if self.frame.is_isotropic else 3

    def party(self, account: Account) -> int:
        """The parties to an exchange are the species, and then the accounts."""
        return len(self.masses) + self.accounts.index(account)

    def drives_on(self, index: int) -> list[Drive]:
        return [drive for drive in self.problem.drives if drive.species == index]

    def fineness(self, index: int) -> float:
        """How many times finer than usual a species' cells are to be."""
        return USUAL_RESOLUTION / self.resolutions[index]

    def region(self, index: int) -> Region | None:
        """Where a species is kept, if it has an absorbing edge."""
        edges = [drive.lost_where for drive in self.drives_on(index) if drive.lost_where]

        def is_kept(speeds: Floats, pitches: Floats) -> Booleans:
            v = self.frame.velocities(speeds, pitches)
            return np.reshape(~np.any([edge(v) > 0 for edge in edges], axis=0), speeds.shape)

        return is_kept if edges else None

    def source_reach(self, index: int) -> float:
        """The highest speed at which particles are born."""
        births = self.problem.births(index)
        return max((self.span(s.box)[1] for s in births.surveys), default=0.0) if births else 0.0

    def span(self, box: Floats) -> tuple[float, float]:
        """The lowest and highest speed in the ball that a survey's box holds."""
        centre = math.dist(box.mean(axis=0), self.frame.origin * self.frame.axis)
        radius = float(np.ptp(box, axis=0).max()) / 2
        return max(centre - radius, 0.0), centre + radius
