"""Two ways for adaptive steps to keep up with a system's stiffness.

Each keeps the integrator's `memory["stiffness"]` a little above the fastest decay rate. A fixed
box is full of almost weightless particles, whose fast modes do no harm. Surveys find those too, and
so take three times the evaluations that probes take on the paper's Rosenbluth example.
"""

from landau_mpi.arrays import Floats
from landau_mpi.solvers.particle.stepping.protocols import (
    P,
    Point,
    StepOptions,
    StiffPart,
    System,
    norm,
)
from landau_mpi.solvers.particle.stepping.stiffness import fastest_rate, fastest_rate_anywhere

_MARGIN = 1.3  # since every estimate errs low

_STEPS_BETWEEN_PROBES = 5
_LASTING = 0.9  # the share of the last estimate that outlasts a lower probe

_STAGES_BETWEEN_SURVEYS = 100
# Beside a stiff part, the rest is not surveyed again while its step is within this share of a decay
# time: that is a fifth of what the fewest stages can bear.
_FAR_FROM_STIFF = 0.4
_UNSTABLE_EXCESS = 10.0  # an error this many times too large is taken for an instability


class Probes:
    """Looks along a step's error, where any instability that matters shows first."""

    most_stages = 40

    def __init__(self, memory: dict[str, float], _options: StepOptions) -> None:
        self._memory = memory
        memory |= {"stiffness": 0.0, "unprobed": 0.0}

    def before_step(self, system: System[P], start: Point) -> None:
        """No part takes stages of its own."""

    def after_step(self, system: System[P], end: Point, defect: Floats, stages: float) -> None:
        self._memory["unprobed"] += 1
        if self._memory["unprobed"] >= _STEPS_BETWEEN_PROBES:
            self._probe(system, end, defect, iterations=1)

    def after_rejection(
        self, system: System[P], part: StiffPart | None, start: Point, defect: Floats, excess: float
    ) -> None:
        self._probe(system, start, defect, iterations=2)

    def _probe(self, system: System[P], at: Point, direction: Floats, iterations: int) -> None:
        found = _MARGIN * fastest_rate(system, at, direction, iterations)
        self._memory["stiffness"] = max(found, _LASTING * self._memory["stiffness"])
        self._memory["unprobed"] = 0.0


class Surveys:
    """Looks everywhere, from noise, since with hundreds of stages any instability matters.

    It also remembers the key of the stiff `part`, and the stiffness of the `rest`.
    """

    most_stages = 250  # round-off grows as their square

    def __init__(self, memory: dict[str, float], options: StepOptions) -> None:
        self._memory, self._iterations = memory, options.survey_iterations
        memory |= {"stiffness": 0.0, "unprobed": 0.0, "part": 0, "rest": 0.0}

    def before_step(self, system: System[P], start: Point) -> StiffPart | None:
        memory, part = self._memory, system.stiff_part()
        is_known = memory["stiffness"] and memory["part"] == (part.key if part else 0)
        is_fresh = is_known and memory["unprobed"] < _STAGES_BETWEEN_SURVEYS
        # At rest there is nothing for a step to amplify.
        if not is_fresh and norm(system, start.rate):
            is_slack = part and is_known and memory["rest"] * memory["step"] < _FAR_FROM_STIFF
            self._survey(system, part, start, keep=False, with_rest=not is_slack)
        return part

    def after_step(self, system: System[P], end: Point, defect: Floats, stages: float) -> None:
        self._memory["unprobed"] += stages

    def after_rejection(
        self, system: System[P], part: StiffPart | None, start: Point, defect: Floats, excess: float
    ) -> StiffPart | None:
        """The part for the next try."""
        if excess < _UNSTABLE_EXCESS:
            return part
        if self._memory["unprobed"]:
            self._survey(system, part, start, keep=True)
            return part
        if part:
            # Its own system may have missed some of its stiffness.
            self._survey(system, None, start, keep=True)
        return None

    def _survey(
        self,
        system: System[P],
        part: StiffPart | None,
        at: Point,
        keep: bool,
        with_rest: bool = True,
    ) -> None:
        """Find the stiffness afresh; with `keep`, it may only rise."""
        memory, held = self._memory, part.entries if part else None
        rest = whole = memory["rest"] / _MARGIN
        if with_rest:
            rest = whole = fastest_rate_anywhere(system, at, self._iterations, held)
        if part:
            own = Point(at.time, part.vector, part.system.rate(at.time, part.vector))
            whole = max(rest, fastest_rate_anywhere(part.system, own, self._iterations))
        for key, found in (("stiffness", whole), ("rest", rest)):
            memory[key] = max(_MARGIN * found, keep * memory[key])
        memory |= {"part": part.key if part else 0, "unprobed": 0.0}
