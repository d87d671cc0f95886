"""A problem, and the scheme that solves it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from landau_mpi.arrays import Floats
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.timeline import STEADY, Timeline
from landau_mpi.solvers.particle.scheme import Scheme
from landau_mpi.solvers.particle.species import Species
from landau_mpi.solvers.particle.state import Total
from landau_mpi.solvers.particle.terms.term import Term


@dataclass(frozen=True)
class Model:
    """`drives` are the terms that act besides the collisions.

    `strengths` is the matrix B, unless `evolving` gives it from the species' moments. If all
    Maxwellians are backgrounds and no energy is booked, what they take up is not needed: the model
    has no recoil.
    """

    species: Sequence[Species]
    strengths: Floats
    scheme: Scheme
    drives: Sequence[Term] = ()
    evolving: Callable[[Sequence[Moments]], Floats] | None = None
    timeline: Timeline = STEADY
    has_recoil: bool = True

    @property
    def masses(self) -> list[float]:
        return [species.mass for species in self.species]

    @property
    def has_field(self) -> bool:
        return any(term.account == Total.FIELD for term in self.drives)

    @property
    def is_driven(self) -> bool:
        return bool(self.drives) or any(s.kind == "background" for s in self.species)
