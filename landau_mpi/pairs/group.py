"""What a pair sum takes and gives."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

from landau_mpi.arrays import Floats, Integers

# Particles closer than this many lattice spacings coincide: their direction is round-off.
_COINCIDENT = 1e-8


@dataclass(frozen=True)
class Group:
    """This rank's share of a species: velocities (d, n), weights (n) and scores G = F/m (d, n).

    `spacing` is that of the species' lattice, and `origin` is one of its nodes.
    """

    velocities: Floats
    weights: Floats
    scores: Floats
    spacing: float
    origin: Floats

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def dimension(self) -> int:
        return len(self.velocities)

    def take(self, indices: Integers) -> Self:
        return replace(
            self,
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


def coincidence_squared(first: Group, second: Group) -> float:
    """The |z|² under which a pair adds nothing."""
    return (_COINCIDENT * min(first.spacing, second.spacing)) ** 2
