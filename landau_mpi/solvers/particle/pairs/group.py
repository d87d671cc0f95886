"""What a pair sum takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.lockstep import Steps
from landau_mpi.physics.moments import Moments, moments_of_each
from landau_mpi.solvers.particle.lattice.frames import Frame

# Particles closer than this many lattice spacings coincide: their direction is round-off.
_COINCIDENT = 1e-8


@dataclass(frozen=True)
class Group:
    """This rank's share of a species: velocities (d, n), weights (n) and scores G = F/m (d, n).

    `spacing` is that of the species' lattice, and `origin` is one of its nodes. A species in
    its own `frame` lies within about `reach` of the origin. `exposure` is about how far the other
    group of a pair can keep it from a Maxwellian, against its own collisions. The `moments`, if
    known, are those on all ranks.
    """

    velocities: Floats
    weights: Floats
    scores: Floats
    spacing: float
    origin: Floats
    ids: Integers | None = None
    frame: Frame | None = None
    reach: float = 0.0
    exposure: float = 1.0
    moments: Moments | None = None

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dimension(self) -> int:
        return len(self.velocities)

    def local_spacings(self) -> Floats:
        if self.frame is None:
            return np.full(len(self), self.spacing)
        return self.frame.local_spacings(self.velocities)

    def with_scores(self, scores: Floats) -> Self:
        """As `replace` would, but more cheaply: every pair sum needs it."""
        values: dict[str, Any] = vars(self) | {"scores": scores}
        return type(self)(**values)

    def take(self, indices: Integers) -> Self:
        return replace(
            self,
            ids=None,
            moments=None,
            velocities=self.velocities.take(indices, axis=1),
            weights=self.weights[indices],
            scores=self.scores.take(indices, axis=1),
        )


class PairSum(Protocol):
    def __call__(self, first: Group, second: Group) -> tuple[Floats, Floats]:
        """R_i = −Σ_j w_j |z|^γ (|z|² I − z⊗z)(G_i − G_j), with z = v_i − v_j, as (d, n) arrays.

        The first result has i in `first` and j in `second` on any rank, and the second the
        reverse. For collisions within a species `second is first`, and the two are one array.
        """


class PairChoice(Protocol):
    """The sum of one pair of species by a method that `audit` chooses."""

    @property
    def needs_audits(self) -> bool:
        """Not once it has an exact method."""

    @property
    def has_method(self) -> bool:
        """Not before the first audit, if it needs any."""

    @property
    def label(self) -> str | None:
        """The method in use, once there is one."""

    @property
    def error(self) -> float:
        """The last measured error, where that may be beyond the tolerance."""

    @property
    def memory(self) -> Any:
        """The choice, as a value that JSON can hold."""

    def recall(self, memory: Any) -> None:
        """Take up the choice of an earlier run, if it is still on offer."""

    def steps(self, first: Group, second: Group) -> Steps[tuple[Floats, Floats]]:
        """What a `PairSum` gives, by the method in use."""

    def refit(self, groups: Sequence[Group]) -> None:
        """Suit the method in use to one group, or two, that have new lattices."""

    def audit(
        self, groups: Sequence[Group], whole: Sequence[Floats], is_settled: bool
    ) -> tuple[Floats, Floats]:
        """The sum within one group or between two, by a better method if that is needed.

        `whole` has each group's rate from all terms, in the units of this sum, or else zeros. If
        the run `is_settled`, it keeps its method rather than make a small saving.
        """


def moments_of_groups(ranks: Ranks, groups: Sequence[Group]) -> list[Moments]:
    known = [group.moments for group in groups if group.moments]
    if len(known) == len(groups):
        return known
    return moments_of_each(ranks, [(group.velocities, group.weights) for group in groups])


def coincidence_squared(first: Group, second: Group) -> float:
    """The |z|² under which a pair adds nothing."""
    return (_COINCIDENT * min(first.spacing, second.spacing)) ** 2
