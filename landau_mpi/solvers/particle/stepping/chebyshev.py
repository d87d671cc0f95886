"""The second-order Runge–Kutta–Chebyshev step of Sommeijer, Shampine and Verwer (1998).

With s stages it is stable for steps up to 0.65 s² over the fastest decay rate, which suits a
diffusion: the cost of stiffness is its square root.
"""

import math
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.solvers.particle.stepping.protocols import Point, Rate

_DAMPING = 2 / 13
_STABLE_RANGE = 0.653
# From this many stages on, the cubic term along them is a tenth of dt³ y‴, and should be a sixth.
_MANY_STAGES, _ERROR_PER_CUBIC = 8, 2 / 3


def stable_range(stages: int) -> float:
    """The largest stable product of step and decay rate."""
    return _STABLE_RANGE * (stages**2 - 1)


def stages_for(step_times_rate: float) -> int:
    return max(2, math.ceil(math.sqrt(1 + step_times_rate / _STABLE_RANGE)))


class Step(NamedTuple):
    """The vector after a step and, if it had many stages, an estimate of its error from them.

    The stages are bounded where the rates are not. So this estimate takes a stiff mode at its own
    size, where `local_error` multiplies it by the step over its decay time.
    """

    vector: Floats
    error: Floats | None


def chebyshev_step(rate_at: Rate, start: Point, dt: float, stages: int) -> Step:
    """One step, at the cost of `stages` − 1 new rates."""
    w0 = 1 + _DAMPING / stages**2
    value, slope, curvature = _chebyshev_polynomials(w0, stages)
    w1 = slope[-1] / curvature[-1]
    b = np.array([curvature[max(j, 2)] / slope[max(j, 2)] ** 2 for j in range(stages + 1)])
    shares = w1 * b * slope
    times, factors = start.time + dt * shares, _third_difference(shares)
    error = np.zeros_like(start.rate) if factors else None
    # The recurrence runs on displacements, which carry less round-off than the vector does.
    older, old = np.zeros_like(start.rate), b[1] * w1 * dt * start.rate
    for j in range(2, stages + 1):
        rate = rate_at(times[j - 1], start.vector + old)
        ratio, kept = 2 * b[j] / b[j - 1], 1 - b[j - 1] * value[j - 1]
        factors_of_four = ratio * w0, ratio * w1 * dt, kept, b[j] / b[j - 2]
        new = _next_displacement(old, rate, start.rate, older, *factors_of_four)
        older, old = old, new
        if error is not None and j in factors:
            error += factors[j] * new
    return Step(start.vector + old, error)


@kernel
def _next_displacement(
    old: Floats, rate: Floats, first: Floats, older: Floats, a: float, b: float, c: float, d: float
) -> Floats:
    new = np.empty(len(old))
    for i in range(len(old)):
        new[i] = a * old[i] + b * (rate[i] - c * first[i]) - d * older[i]
    return new


def _third_difference(shares: Floats) -> dict[int, float]:
    """The factors of three stages' displacements in the error, given their shares of the step."""
    if len(shares) <= _MANY_STAGES:
        return {}
    chosen = [int(np.abs(shares - wanted).argmin()) for wanted in (0.25, 0.75, 1.0)]
    return {
        j: _ERROR_PER_CUBIC
        / (shares[j] * math.prod(shares[j] - shares[k] for k in chosen if k != j))
        for j in chosen
    }


def local_error(start: Point, end: Point, dt: float) -> Floats:
    """The method's estimate of a step's error, from the defect of the trapezoidal rule."""
    return 0.8 * (start.vector - end.vector) + 0.4 * dt * (start.rate + end.rate)


def _chebyshev_polynomials(x: float, degree: int) -> Floats:
    """T_j(x), T_j′(x) and T_j″(x) in three rows, for j up to `degree`."""
    table = np.zeros((degree + 1, 3))
    table[0, 0], table[1, :2] = 1.0, (x, 1.0)
    for j in range(2, degree + 1):
        table[j] = 2 * x * table[j - 1] - table[j - 2]
        table[j, 1:] += (2, 4) * table[j - 1, :2]
    return table.T
