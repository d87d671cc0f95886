"""What the time loop asks of a solver. All values are in the solver's units."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from landau_mpi.arrays import Array, Floats
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.particle.state import State


@dataclass(frozen=True)
class Measurement:
    """The state of all ranks together. `moments` has one entry for each species.

    `heating` is the power that collisions with each species (column) give each other (row).
    """

    moments: list[Moments]
    particles: int
    entropy: float
    relative_entropy: float
    dissipation: float
    escaped_mass: float = 0.0
    spilled_mass: float = 0.0
    heating: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    remaps: int = 0
    remap_entropy: float = 0.0


class Solver(Protocol):
    # A solver without particles has empty arrays here.
    state: State

    @property
    def evaluations(self) -> int:
        """How often it has evaluated the right-hand side."""

    @property
    def adapts(self) -> bool:
        """Whether it chooses its own steps."""

    def advance(self, limit: float) -> float:
        """Take one step of at most `limit`, and return its length."""

    def measure(self) -> Measurement: ...

    def box(self, index: int) -> Lattice:
        """A box that covers a species now."""

    def density(self, index: int, box: Lattice) -> Floats:
        """This rank's planes of a species' f at the nodes of a box."""

    def doubts(self) -> Iterator[tuple[str, str]]:
        """Why the last step may be inaccurate: a key for each cause, and a message."""

    def methods(self) -> list[str]:
        """The methods in use, a phrase each."""

    def memory(self) -> dict[str, Any]:
        """All that it remembers between steps besides the state, as values that JSON can hold."""

    def recall(self, memory: Mapping[str, Any]) -> None:
        """Take up the memory of a solver that had this state."""

    def arrays(self) -> dict[str, Array]:
        """This rank's share of what it holds in place of particles."""
