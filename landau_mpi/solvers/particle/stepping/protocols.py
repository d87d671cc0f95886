"""What integrators know of the problem, and what a solver knows of integrators."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from landau_mpi.arrays import Floats, Integers


@dataclass(frozen=True)
class Point:
    """A time, this rank's share of the state vector, and the vector's rate of change."""

    time: float
    vector: Floats
    rate: Floats


P = TypeVar("P", bound=Point)
Rate = Callable[[float, Floats], Floats]


class System(Protocol[P]):
    """The equations d(vector)/dt = rate(time, vector). Every method is collective."""

    def rate(self, time: float, vector: Floats, gradient: Floats | None = None) -> Floats:
        """The rate, driven by the vector's own gradient unless another is given."""

    def gradient(self, time: float, vector: Floats) -> Floats:
        """The gradient of the function that the system runs down."""

    def evaluate(self, time: float, vector: Floats) -> P:
        """All that the system wants to know about the end of a step."""

    def inner(self, a: Floats, b: Floats) -> float:
        """The inner product in which stiffness and convergence are measured."""

    def size(self, error: Floats) -> float:
        """The size of a step's error, to be held under the tolerance."""

    def noise(self) -> Floats:
        """A direction with a share of every mode, the same on any number of ranks."""

    def stiff_part(self) -> "StiffPart | None":
        """A few entries that are far stiffer than all the rest, if there are any."""

    def restore_budget(self, vector: Floats) -> Floats:
        """A vector nearby at which the system's conservation laws hold exactly."""

    def objection(self, start: P, end: P, strict: bool) -> str | None:
        """Why a step cannot stand, as words that follow "it would"; None if it can.

        A `strict` judgement allows only round-off. Otherwise it objects only to gross faults.
        """


@dataclass(frozen=True)
class StiffPart:
    """A cheap `system` for some `entries` of the vector, which lie at `places` in its own `vector`.

    Its rate need only have their stiffness. `cost` is its share of the whole rate's cost, and
    `key` is a positive number that stays the same for as long as the part does.
    """

    system: System[Any]
    vector: Floats
    entries: Integers
    places: Integers
    cost: float
    key: int


@dataclass(frozen=True)
class StepOptions:
    """`time_unit` only turns times into the user's units for messages.

    `is_very_stiff` asks for steps that may cross thousands of the fastest decay times. Where
    the fastest modes are few, it takes more `survey_iterations` to find them.
    """

    step: float | None
    tolerance: float
    time_unit: float = 1.0
    is_very_stiff: bool = False
    survey_iterations: int = 6


class Integrator(Protocol):
    # Whether it chooses its own steps, and so can land on any time.
    adapts: bool
    # The error that it allows a step, if it adapts.
    tolerance: float
    # A term under this share of the rate may be held constant in a step, at no cost in accuracy.
    negligible_share: float
    # What it carries from step to step; a checkpoint stores it.
    memory: dict[str, float]

    @property
    def takes_long_steps(self) -> bool:
        """Whether its steps pass over fast modes, which any sudden change would wake."""

    def advance(self, system: System[P], start: P, limit: float) -> tuple[P, float]:
        """One step of at most `limit`: where it ends and its length. Raises `RunError` if none."""

    def expect_transient(self, stiffening: float) -> None:
        """The system has changed all at once, and its stiffness by this factor: 0 if unknown."""


class FixedSteps:
    """What integrators share that take the step they are given."""

    adapts, takes_long_steps, negligible_share, tolerance = False, False, 0.0, 0.0

    def __init__(self, options: StepOptions) -> None:
        assert options.step is not None
        self._step, self._options = options.step, options
        self.memory: dict[str, float] = {}

    def expect_transient(self, stiffening: float) -> None:
        """Nothing is remembered."""


def norm(system: System[P], vector: Floats) -> float:
    return math.sqrt(system.inner(vector, vector))
