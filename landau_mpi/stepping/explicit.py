"""Explicit methods with a fixed step: the paper's forward Euler, and Heun's."""

import math

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.stepping.flow import FixedSteps, Flow, P, Point, fastest_rate, fixed_step, norm

# Signs of a step far too large. The paper's own steps are unstable for almost weightless
# particles, at no cost to the result, so all of these are weighted.
_FARTHEST_MOVE = 0.25  # in one step, in thermal speeds
_LARGEST_ERROR = 0.01  # of one Euler step, in thermal speeds
_LARGEST_ENERGY_DRIFT = 0.02
_LARGEST_ENTROPY_RISE = 1e-3  # in one step, per particle


class Euler(FixedSteps):
    def advance(self, flow: Flow[P], start: Point, room: float) -> tuple[P, float]:
        dt = fixed_step(self._step, room)
        move = dt * norm(flow, start.rate)
        if not move <= _FARTHEST_MOVE:
            raise self._too_large(flow, start, f"move particles by {move:.2g} thermal speeds")
        velocities = self._velocities_after(flow, start, dt)
        drift = flow.energy_drift(velocities)
        if not abs(drift) <= _LARGEST_ENERGY_DRIFT:
            raise self._too_large(flow, start, f"leave the energy off by {drift:.1%}")
        end = flow.arrive(velocities)
        if not end.entropy - start.entropy <= _LARGEST_ENTROPY_RISE:
            raise self._too_large(flow, start, "raise the entropy")
        error = dt / 2 * norm(flow, end.rate - start.rate)
        if not error <= _LARGEST_ERROR:
            raise self._too_large(flow, start, f"misplace particles by {error:.2g} thermal speeds")
        return end, dt

    def _velocities_after(self, flow: Flow[Point], start: Point, dt: float) -> Floats:
        return start.velocities + dt * start.rate

    def _too_large(self, flow: Flow[Point], start: Point, effect: str) -> RunError:
        step, unit = self._step, self._options.time_unit
        stiffness = fastest_rate(flow, start, start.rate, iterations=8)
        safe = unit / max(stiffness, 200 * norm(flow, start.rate), 4 / step)
        digit = 10.0 ** math.floor(math.log10(safe))
        return RunError(
            f"time.step = {step * unit:g} is too large: the next step would {effect}. Use "
            f'time.step = {safe // digit * digit:.0e}, or time.integrator = "adaptive"'
        )


class Heun(Euler):
    def _velocities_after(self, flow: Flow[Point], start: Point, dt: float) -> Floats:
        predicted = flow.rate(super()._velocities_after(flow, start, dt))
        return start.velocities + dt / 2 * (start.rate + predicted)
