"""What a term of the equation is given, and what it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments, moments_of_each
from landau_mpi.solvers.particle.lattice.frames import Frame
from landau_mpi.solvers.particle.state import Parts, State


@dataclass(frozen=True)
class Stage:
    """A state at which the rate is wanted, each species' score F (d, n) and frame, and B."""

    ranks: Ranks
    state: State
    scores: Sequence[Floats]
    frames: Sequence[Frame]
    strengths_rule: Floats | Callable[[Sequence[Moments]], Floats]
    # By species, the volume that each particle stands for, once a term has needed it.
    volumes: dict[int, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def moments(self) -> list[Moments]:
        """Each species' moments. The first use is collective."""
        return species_moments(self.ranks, self.state)

    @cached_property
    def strengths(self) -> Floats:
        """The first use is collective, if they follow the moments."""
        rule = self.strengths_rule
        return rule(self.moments) if callable(rule) else rule


class Term(Protocol):
    @property
    def changes(self) -> str:
        """The part of the vector that it acts on: "velocities", "births" or "decay".

        A diffusion moves the velocities too, but is told apart as their "spread".
        """

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        """Add the term's share to the rates. It is called on all ranks together."""


def species_moments(ranks: Ranks, state: State) -> list[Moments]:
    found = moments_of_each(ranks, [(p.velocities, p.weights) for p in state.particles])
    return [state.maxwellians.get(index, own) for index, own in enumerate(found)]
