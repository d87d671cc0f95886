"""What integrators know of the problem, and what the time loop knows of integrators."""

import math
from dataclasses import dataclass
from typing import Protocol, TypeVar

from landau_mpi.arrays import Floats


@dataclass(frozen=True)
class Point:
    """Velocities (d, n), their rate, and the entropy per particle whose gradient drives it."""

    velocities: Floats
    rate: Floats
    entropy: float


P = TypeVar("P", bound=Point)
P_co = TypeVar("P_co", bound=Point, covariant=True)


class Flow(Protocol[P_co]):
    """The system dv/dt = rate(v, score(v)). Every method is collective."""

    def score(self, velocities: Floats) -> Floats: ...

    def rate(self, velocities: Floats, score: Floats | None = None) -> Floats:
        """The rate, with the velocities' own score unless another is given."""

    def arrive(self, velocities: Floats) -> P_co:
        """Everything about the end of a step."""

    def inner(self, a: Floats, b: Floats) -> float:
        """The weighted mean of a·b, in units of each species' thermal speed."""

    def energy_drift(self, velocities: Floats) -> float:
        """The change in energy since the run began, as a share of the thermal energy."""

    def restore_invariants(self, velocities: Floats) -> Floats:
        """The velocities shifted and scaled to the momentum and energy that the run began with."""


@dataclass(frozen=True)
class StepOptions:
    """`time_unit` only turns times into the user's units for messages."""

    step: float | None
    tolerance: float
    time_unit: float = 1.0


class Integrator(Protocol):
    # Whether it chooses its own steps, and so can land on any time.
    adapts: bool
    # What it carries from step to step; a checkpoint stores it.
    memory: dict[str, float]

    def advance(self, flow: Flow[P], start: Point, room: float) -> tuple[P, float]:
        """One step of at most `room`: where it ends and its length. Raises `RunError` if none."""


class FixedSteps:
    """What integrators share that take the step they are given."""

    adapts = False

    def __init__(self, options: StepOptions) -> None:
        assert options.step is not None
        self._step, self._options = options.step, options
        self.memory: dict[str, float] = {}


def norm(flow: Flow[Point], field: Floats) -> float:
    return math.sqrt(flow.inner(field, field))


def fixed_step(step: float, room: float) -> float:
    """The step, shortened only if the room falls short of it by more than round-off."""
    return room if room < step * (1 - 1e-9) else step


def fastest_rate(flow: Flow[Point], at: Point, direction: Floats, iterations: int) -> float:
    """An estimate from below of the Jacobian's spectral radius, by power iteration."""
    nudge, radius = 1e-6, 0.0
    for _ in range(iterations):
        size = norm(flow, direction)
        if not 0 < size < math.inf:
            break
        direction = flow.rate(at.velocities + nudge / size * direction) - at.rate
        radius = norm(flow, direction) / nudge
    return radius
