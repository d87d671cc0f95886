"""A Chebyshev step in which a small, stiff part takes many cheap stages, and the whole takes few.

The part goes first. What its own system leaves out of its rate changes slowly, and enters as a
force that is linear in time. The rest then takes its step with the part moving in a straight line
from start to end. Both halves are of second order.
"""

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.solvers.particle.stepping.chebyshev import Step, chebyshev_step
from landau_mpi.solvers.particle.stepping.protocols import P, Point, StiffPart, System

# The share of the step over which the force's slope is taken.
_NUDGE = 1e-3


def two_rate_step(
    system: System[P], part: StiffPart, start: Point, dt: float, stages: tuple[int, int]
) -> Step:
    """`stages` are those of the part and of the whole."""
    entries, own = part.entries, part.places
    alone = _step_of_part(system, part, start, dt, stages[0])
    speed = (alone.vector[own] - start.vector[entries]) / dt

    def with_speed(rate: Floats) -> Floats:
        rate[entries] = speed
        return rate

    first = Point(start.time, start.vector, with_speed(start.rate.copy()))
    whole = chebyshev_step(lambda *at: with_speed(system.rate(*at)), first, dt, stages[1])
    if alone.error is None:
        return Step(whole.vector, None)
    # Entries whose error the stages cannot tell are not numbers.
    error = np.full_like(whole.vector, np.nan) if whole.error is None else whole.error
    error[entries] = alone.error[own]
    return Step(whole.vector, error)


def _step_of_part(system: System[P], part: StiffPart, start: Point, dt: float, stages: int) -> Step:
    entries, own = part.entries, part.places
    move = _NUDGE * dt * start.rate
    move[entries] = 0.0
    nudged = system.rate(start.time + _NUDGE * dt, start.vector + move)
    vector, rate, slope = part.vector.copy(), *np.zeros((2, len(part.vector)))
    vector[own], rate[own] = start.vector[entries], start.rate[entries]
    slope[own] = (nudged[entries] - rate[own]) / (_NUDGE * dt)
    force = rate - part.system.rate(start.time, vector)

    def forced(time: float, vector: Floats) -> Floats:
        return part.system.rate(time, vector) + force + (time - start.time) * slope

    return chebyshev_step(forced, Point(start.time, vector, rate), dt, stages)
