"""Steps that choose their own length and number of stages."""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import FinalError, RunError
from landau_mpi.solvers.particle.stepping.chebyshev import (
    Step,
    chebyshev_step,
    local_error,
    stable_range,
    stages_for,
)
from landau_mpi.solvers.particle.stepping.protocols import (
    P,
    Point,
    StepOptions,
    StiffPart,
    System,
    norm,
)
from landau_mpi.solvers.particle.stepping.two_rates import two_rate_step
from landau_mpi.solvers.particle.stepping.watches import Probes, Surveys

# The controller's factors are of the usual sizes for an embedded pair; none is tuned to a case.
_FIRST_MOVE = 0.2  # of the first try, in cube roots of the tolerance
_SAFETY = 0.85  # on the step that would just meet the tolerance
_MOST_GROWTH = 4.0
_LEAST_CUT, _MOST_CUT = 0.6, 0.1  # the factor after a rejection lies between these
_STRETCH = 1.1  # by which a step may grow, so as to land on a stop
_SHORTEST = 1e-12  # as a share of the way to the next stop
_MOST_REJECTIONS, _MOST_FAILURES = 25, 4
# In a very stiff system, a step that fails has mostly met a fast transient. The error then falls
# more slowly than as the step cubed: in the everyday problems, by powers from 0.5 to 2.
_ORDER_IN_TRANSIENTS = 1.5
# A step of more stages than this is long: the way back from a transient takes about ten steps.
_LONG_STAGES = 8


class Adaptive:
    """Runge–Kutta–Chebyshev steps, each brought back to the system's budget.

    A step stands if its error is within the tolerance and the system has no objection.
    """

    adapts = True

    def __init__(self, options: StepOptions) -> None:
        self._options, self.tolerance = options, options.tolerance
        # Its error, of second order in the step, is then about the method's own of third order.
        self.negligible_share = options.tolerance ** (1 / 3) / 2
        self.memory = {"step": options.step or 0.0, "in_transient": 0.0, "share_in_transient": 1.0}
        self._watch = (Surveys if options.is_very_stiff else Probes)(self.memory, options)

    def advance(self, system: System[P], start: P, limit: float) -> tuple[P, float]:
        memory, watch, tolerance = self.memory, self._watch, self.tolerance
        usual = memory["step"] or (
            _FIRST_MOVE * tolerance ** (1 / 3) / (norm(system, start.rate) or 1 / limit)
        )
        wanted = usual * memory["share_in_transient"] if memory["in_transient"] else usual
        part = watch.before_step(system, start)
        cause = "it is too short to reach the end"
        for attempt in range(_MOST_REJECTIONS):
            wanted = min(wanted, stable_range(watch.most_stages) / (memory["stiffness"] or 1e-300))
            # Equal steps to the next stop, not a sliver at the end.
            dt = limit / math.ceil(limit / wanted / _STRETCH)
            if dt < _SHORTEST * limit:
                break
            try:
                step, stages = self._try(system, part, start, dt)
                end = system.evaluate(start.time + dt, system.restore_budget(step.vector))
            except RunError as error:
                # A wild stage can be too much for the system; a shorter step may not be.
                if attempt >= _MOST_FAILURES or isinstance(error, FinalError):
                    raise
                cause, wanted = str(error), dt * _MOST_CUT
                continue
            defect = local_error(start, end, dt)
            excess = system.size(defect) / tolerance
            if self._options.is_very_stiff and step.error is not None:
                excess = min(excess, _error_by_stages(system, step, end, defect) / tolerance)
            factor = _SAFETY / max(excess, 1e-9) ** (1 / 3) if math.isfinite(excess) else 0.0
            objection = system.objection(start, end, strict=True)
            if excess <= 1 and objection is None:
                growth = 1 if attempt else _MOST_GROWTH
                memory["step"] = min(dt * factor, max(wanted, dt * growth))
                if memory["in_transient"]:
                    memory |= {
                        "in_transient": 0.0,
                        "share_in_transient": min(memory["step"] / usual, 1.0),
                    }
                watch.after_step(system, end, defect, stages)
                return end, dt
            cause = (
                f"it would {objection}" if excess <= 1 else "its error stays above the tolerance"
            )
            if self._options.is_very_stiff:
                factor **= 3 / _ORDER_IN_TRANSIENTS
            wanted = dt * min(max(factor, _MOST_CUT), _LEAST_CUT)
            part = watch.after_rejection(system, part, start, defect, excess)
        raise RunError(
            f"the adaptive step collapsed to {dt * self._options.time_unit:.1e}: {cause}. A larger "
            f"time.tolerance (now {tolerance:g}) or a smaller method.tolerance may help"
        )

    @property
    def takes_long_steps(self) -> bool:
        return self.memory["step"] * self.memory["stiffness"] > stable_range(_LONG_STAGES)

    def expect_transient(self, stiffening: float) -> None:
        """The next step starts as much shorter as the last transient turned out to need."""
        self.memory["in_transient"] = 1.0
        for key in {"stiffness", "rest"} & self.memory.keys():
            self.memory[key] *= stiffening

    def _try(
        self, system: System[P], part: StiffPart | None, start: Point, dt: float
    ) -> tuple[Step, float]:
        """A step, and its cost in rates."""
        stages = stages_for(dt * self.memory["stiffness"])
        if part:
            few = stages_for(dt * self.memory["rest"])
            if (cost := part.cost * stages + few + 1) < stages:
                return two_rate_step(system, part, start, dt, (stages, few)), cost
        return chebyshev_step(system.rate, start, dt, stages), stages


def _error_by_stages(system: System[P], step: Step, end: Point, defect: Floats) -> float:
    """What the stages show, and the way back to the budget, which temperatures feel twice."""
    assert step.error is not None
    error = np.where(np.isnan(step.error), defect, step.error)
    return system.size(error) + 2 * system.size(end.vector - step.vector)
