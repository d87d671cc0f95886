"""A problem, and the scheme that solves it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from landau_mpi.arrays import Floats
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.drives.drive import BACKGROUNDS
from landau_mpi.problem.timeline import STEADY, Timeline
from landau_mpi.solvers.particle.scheme import Scheme
from landau_mpi.solvers.particle.species import Species
from landau_mpi.solvers.particle.terms.term import Term


@dataclass(frozen=True)
class Model:
    """`drives` are the terms that act besides the collisions, by the name of their account.

    `strengths` is the matrix B, unless `evolving` gives it from the species' moments. If all
    Maxwellians are backgrounds and no energy is booked, what they take up is not needed: the model
    has no recoil. `baths` gives the moments in time of the backgrounds that change.
    `span` has the run's first and last times. It `is_unchanging` if nothing depends on the time.
    """

    species: Sequence[Species]
    strengths: Floats
    scheme: Scheme
    drives: Mapping[str, Sequence[Term]] = field(default_factory=dict)
    evolving: Callable[[Sequence[Moments]], Floats] | None = None
    timeline: Timeline = STEADY
    has_recoil: bool = True
    baths: Mapping[int, Callable[[float], Moments]] = field(default_factory=dict)
    span: tuple[float, float] = (0.0, math.inf)
    is_unchanging: bool = False

    @property
    def masses(self) -> list[float]:
        return [species.mass for species in self.species]

    @property
    def has_field(self) -> bool:
        return bool(self.totals_of("velocities"))

    @property
    def accounts(self) -> list[str]:
        """The names of the running totals, in their order."""
        return [BACKGROUNDS.name, *self.drives]

    def is_over(self, time: float) -> bool:
        first, last = self.span
        return time - first >= (1 - 1e-9) * (last - first)

    def beside_jumps(self, start: float, time: float) -> float:
        """The time to take drives and baths at: a step sees only its own side of their jumps."""
        first, last = self.timeline.smooth_span(start)
        return min(max(time, first), last)

    def baths_at(self, start: float, time: float) -> dict[int, Moments]:
        return {index: at(self.beside_jumps(start, time)) for index, at in self.baths.items()}

    def totals_of(self, changes: str) -> list[int]:
        """The places of the totals that have a term which changes this part of the vector."""
        accounts = enumerate(self.drives.values(), start=1)
        return [place for place, terms in accounts if any(t.changes == changes for t in terms)]

    @property
    def is_driven(self) -> bool:
        return bool(self.drives) or any(s.kind == "background" for s in self.species)
