"""Explicit methods with a fixed step: the paper's forward Euler, and Heun's."""

import math

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.problem.timeline import fixed_step
from landau_mpi.solvers.particle.stepping.protocols import FixedSteps, P, Point, Rate, System, norm
from landau_mpi.solvers.particle.stepping.stiffness import fastest_rate

# Signs of a step far too large, in the system's norm.
_FARTHEST_MOVE = 0.25
_LARGEST_ERROR = 0.01  # of one Euler step

# The step that is then suggested moves no further than this, and is at least so much shorter.
_SUGGESTED_MOVE, _SUGGESTED_CUT = 0.005, 4


class Euler(FixedSteps):
    def advance(self, system: System[P], start: P, limit: float) -> tuple[P, float]:
        dt = fixed_step(self._step, limit)
        move = dt * norm(system, start.rate)
        if not move <= _FARTHEST_MOVE:
            raise self._too_large(system, start, f"move particles by {move:.2g} thermal speeds")
        end = system.evaluate(start.time + dt, self._vector_after(system, start, dt))
        if objection := system.objection(start, end, strict=False):
            raise self._too_large(system, start, objection)
        # The error is at most the mean of the two moves, which is quicker to find.
        error = (move + dt * norm(system, end.rate)) / 2
        if not error <= _LARGEST_ERROR:
            error = dt / 2 * norm(system, end.rate - start.rate)
        if not error <= _LARGEST_ERROR:
            effect = f"misplace particles by {error:.2g} thermal speeds"
            raise self._too_large(system, start, effect)
        return end, dt

    def _vector_after(self, system: System[P], start: Point, dt: float) -> Floats:
        return start.vector + dt * start.rate

    def _too_large(self, system: System[P], start: Point, effect: str) -> RunError:
        step, unit = self._step, self._options.time_unit
        stiffness = fastest_rate(system, start, start.rate, iterations=8)
        speed = norm(system, start.rate)
        safe = unit / max(stiffness, speed / _SUGGESTED_MOVE, _SUGGESTED_CUT / step)
        digit = 10.0 ** math.floor(math.log10(safe))
        return RunError(
            f"time.step = {step * unit:g} is too large: the next step would {effect}. Use "
            f'time.step = {safe // digit * digit:.0e}, or time.integrator = "adaptive"'
        )


class Heun(Euler):
    def _vector_after(self, system: System[P], start: Point, dt: float) -> Floats:
        return heun_step(system.rate, start, dt)


def heun_step(rate_at: Rate, start: Point, dt: float) -> Floats:
    predicted = rate_at(start.time + dt, start.vector + dt * start.rate)
    return start.vector + dt / 2 * (start.rate + predicted)
