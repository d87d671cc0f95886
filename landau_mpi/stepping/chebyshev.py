"""The second-order Runge–Kutta–Chebyshev step of Sommeijer, Shampine and Verwer (1998).

With s stages it is stable for steps up to 0.65 s² over the fastest decay rate, which suits a
diffusion: the cost of stiffness is its square root.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev

from landau_mpi.arrays import Floats
from landau_mpi.stepping.flow import Flow, Point

_DAMPING = 2 / 13
_STABLE_RANGE = 0.653


def stable_range(stages: int) -> float:
    """The largest stable product of step and decay rate."""
    return _STABLE_RANGE * (stages**2 - 1)


def stages_for(step_times_rate: float) -> int:
    return max(2, math.ceil(math.sqrt(1 + step_times_rate / _STABLE_RANGE)))


def chebyshev_step(flow: Flow[Point], start: Point, dt: float, stages: int) -> Floats:
    """The velocities after a step, at the cost of `stages` − 1 new rates."""
    w0 = 1 + _DAMPING / stages**2
    value, slope, curvature = (
        np.array([Chebyshev.basis(j).deriv(k)(w0) for j in range(stages + 1)]) for k in range(3)
    )
    w1 = slope[-1] / curvature[-1]
    b = np.array([curvature[max(j, 2)] / slope[max(j, 2)] ** 2 for j in range(stages + 1)])
    # The recurrence runs on displacements, which carry less round-off than velocities.
    older, old = np.zeros_like(start.rate), b[1] * w1 * dt * start.rate
    for j in range(2, stages + 1):
        rate = flow.rate(start.velocities + old) - (1 - b[j - 1] * value[j - 1]) * start.rate
        new = 2 * b[j] / b[j - 1] * (w0 * old + w1 * dt * rate) - b[j] / b[j - 2] * older
        older, old = old, new
    return start.velocities + old  # type: ignore[no-any-return]


def local_error(start: Point, end: Point, dt: float) -> Floats:
    """The method's estimate of a step's error, from the defect of the trapezoidal rule."""
    return 0.8 * (start.velocities - end.velocities) + 0.4 * dt * (start.rate + end.rate)
