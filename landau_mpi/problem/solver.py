"""What the time loop asks of a solver. All values are in the case's units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from landau_mpi.arrays import Array, Floats, Integers
from landau_mpi.physics.box import Box
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.pair_integral import Quadrature
from landau_mpi.physics.pitch import AxialTable


@dataclass(frozen=True)
class Measurement:
    """The state of all ranks together. `problem/columns.py` says what each value means.

    `heating` is the power that collisions with each species (column) give each other (row).
    `totals` has the energy that was given so far, by the name of its account.
    `absorbed` has the power that diffusion gives each species, if any diffuses.
    `losses` has the density that is lost in unit time, and `higher` the `higher_moments`, by the
    index of each kinetic species. `runaways` has their densities, unless the points must tell them.
    """

    moments: list[Moments]
    entropy: float
    relative_entropy: float
    dissipation: float
    heating: Floats
    totals: Mapping[str, float] = field(default_factory=dict)
    absorbed: Sequence[float] = ()
    energy_correction: float = 0.0
    particles: int = 0
    escaped_mass: float = 0.0
    spilled_mass: float = 0.0
    remaps: int = 0
    remap_entropy: float = 0.0
    losses: Mapping[int, float] = field(default_factory=dict)
    higher: Mapping[int, Floats] = field(default_factory=dict)
    runaways: Mapping[int, float] | None = None


class Points(NamedTuple):
    """This rank's share of weighted points that stand for an f; velocities are (d, n)."""

    velocities: Floats
    weights: Floats
    ids: Integers

    @classmethod
    def none(cls, dimension: int) -> "Points":
        return cls(np.empty((dimension, 0)), np.empty(0), np.empty(0, np.int64))


class Stored(NamedTuple):
    """All that a solver needs to go on: values that JSON can hold, and this rank's arrays."""

    values: dict[str, Any]
    arrays: dict[str, Array]


class Solver(Protocol):
    """Every rank makes every call."""

    @property
    def evaluations(self) -> int:
        """How often it has evaluated the right-hand side."""

    @property
    def adapts(self) -> bool:
        """Whether it chooses its own steps."""

    def advance(self, limit: float) -> float:
        """Take one step of at most `limit`, and return its length.

        Without a limit, the step goes to the steady state.
        """

    def moments(self) -> list[Moments]:
        """Of each species. Unlike a measurement, they take no evaluation."""

    def measure(self) -> Measurement: ...

    def box(self, index: int) -> Box:
        """A box that covers a species now."""

    def density(self, index: int, box: Box) -> Floats:
        """This rank's planes of a species' f at the nodes of a box."""

    def points(self, index: int) -> Points: ...

    def quadrature(self, index: int) -> Quadrature:
        """The fewest points that give the integrals over a kinetic species' f."""

    def spectrum(self, index: int) -> Floats:
        """Speeds, and in a second row the density per unit speed. If empty, the box will do."""

    def table(self, index: int) -> AxialTable | None:
        """A kinetic species' f, if it is held about an axis. Only rank 0's has any entries."""

    def attributes(self, index: int) -> dict[str, Any]:
        """What a snapshot must keep with a species' points, for a run to start from them."""

    def doubts(self) -> Iterator[tuple[str, str]]:
        """Why the last step may be inaccurate: a key for each cause, and a message."""

    def describe(self, index: int) -> str:
        """How it holds a kinetic species, in a phrase."""

    def methods(self) -> list[str]:
        """The methods in use, a phrase each."""

    def costs(self) -> Iterator[str]:
        """What it needs of the machine, a phrase each."""

    def stored(self) -> Stored: ...
