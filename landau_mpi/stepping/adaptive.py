"""Steps that choose their own length and number of stages."""

import math

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.stepping.chebyshev import chebyshev_step, local_error, stable_range, stages_for
from landau_mpi.stepping.flow import Flow, P, Point, StepOptions, fastest_rate, norm

_MOST_STAGES = 40
_MOST_REJECTIONS = 25
_STEPS_BETWEEN_PROBES = 5
_ENTROPY_ROUND_OFF = 2e-15


class Adaptive:
    """Runge–Kutta–Chebyshev steps, each scaled back to the exact momentum and energy.

    A step stands if its weighted error, in thermal speeds, is within the tolerance and the
    entropy has not risen. The stiffness is probed along the error, where any instability that
    matters shows first.
    """

    adapts = True

    def __init__(self, options: StepOptions) -> None:
        self._options = options
        self.memory = {"step": options.step or 0.0, "stiffness": 0.0, "unprobed": 0.0}

    def advance(self, flow: Flow[P], start: Point, room: float) -> tuple[P, float]:
        memory, tolerance = self.memory, self._options.tolerance
        wanted = memory["step"] or 0.2 * tolerance ** (1 / 3) / (norm(flow, start.rate) or 1 / room)
        for attempt in range(_MOST_REJECTIONS):
            wanted = min(wanted, stable_range(_MOST_STAGES) / (memory["stiffness"] or 1e-300))
            # Equal steps to the next stop, not a sliver at the end.
            dt = room / math.ceil(room / wanted / 1.1)
            if dt < 1e-12 * room:
                break
            try:
                stages = stages_for(dt * memory["stiffness"])
                end = flow.arrive(flow.restore_invariants(chebyshev_step(flow, start, dt, stages)))
            except RunError as error:
                # A wild stage can throw particles too far for a mesh; a shorter step may not.
                if attempt > 3:
                    raise
                cause, wanted = str(error), dt / 10
                continue
            defect = local_error(start, end, dt)
            excess = norm(flow, defect) / tolerance
            factor = 0.85 / max(excess, 1e-9) ** (1 / 3) if math.isfinite(excess) else 0.0
            rise = (end.entropy - start.entropy) / (1 + abs(start.entropy))
            if excess <= 1 and rise <= _ENTROPY_ROUND_OFF:
                memory["step"] = min(dt * factor, max(wanted, dt * (1 if attempt else 4)))
                memory["unprobed"] += 1
                if memory["unprobed"] >= _STEPS_BETWEEN_PROBES:
                    self._probe(flow, end, defect, iterations=1)
                return end, dt
            cause = "the entropy rises" if excess <= 1 else "the error stays above time.tolerance"
            wanted = dt * min(max(factor, 0.1), 0.6)
            self._probe(flow, start, defect, iterations=2)
        raise RunError(
            f"the adaptive step collapsed to {dt * self._options.time_unit:.1e}: "
            f"{cause if attempt else 'it is too short to reach the end'}. A larger time.tolerance "
            f"(now {tolerance:g}) or a smaller method.tolerance may help"
        )

    def _probe(self, flow: Flow[Point], at: Point, direction: Floats, iterations: int) -> None:
        found = 1.3 * fastest_rate(flow, at, direction, iterations)
        self.memory["stiffness"] = max(found, 0.9 * self.memory["stiffness"])
        self.memory["unprobed"] = 0.0
