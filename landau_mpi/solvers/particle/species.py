"""What stays the same about a species throughout a run."""

from dataclasses import dataclass
from typing import Literal

from landau_mpi.physics.moments import Moments
from landau_mpi.problem.drives.drive import Coefficient
from landau_mpi.solvers.particle.score.frame_choice import Probes
from landau_mpi.solvers.particle.score.occupied import Distribution


@dataclass(frozen=True)
class Source:
    """The f that is born in unit time, its moments, and points that stand for it.

    If it changes, those are for the whole run, and `in_time` gives f.
    """

    f: Distribution
    moments: Moments
    probes: Probes
    in_time: Coefficient | None = None


@dataclass(frozen=True)
class Species:
    """Only a kinetic species has particles; the others are Maxwellians, evolving or held fixed.

    `cutoff` is the share of the heaviest weight under which a node gets no particle. A species
    `is_sampled` if the user gave its particles. In its own frame it has a `resolution`. If its
    source changes, `born_in_time` has the moments of all that the run will add. It `is_shaken` by
    an acceleration that changes.
    """

    name: str
    mass: float
    cutoff: float = 0.0
    is_sampled: bool = False
    kind: Literal["kinetic", "maxwellian", "background"] = "kinetic"
    resolution: float | None = None
    may_grade: bool = False
    source: Source | None = None
    has_losses: bool = False
    born_in_time: Moments | None = None
    is_shaken: bool = False

    @property
    def is_kinetic(self) -> bool:
        return self.kind == "kinetic"

    @property
    def weights_change(self) -> bool:
        return self.has_losses or self.source is not None
