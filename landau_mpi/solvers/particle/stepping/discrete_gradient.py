"""The discrete gradient method of Hu, Jin and Van Fleet: exact energy and falling entropy.

v¹ = v⁰ + Δt R(½(v⁰ + v¹), F̄), where F̄ is the mean of F along the line from v⁰ to v¹.
"""

import math
from collections import deque
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.problem.timeline import fixed_step
from landau_mpi.solvers.particle.stepping.protocols import FixedSteps, P, Point, System, norm

_GAUSS_POINTS = 4
_MOST_ITERATIONS = 200
_HISTORY = 12
_DIVERGED = 1e3


class DiscreteGradient(FixedSteps):
    def advance(self, system: System[P], start: P, limit: float) -> tuple[P, float]:
        dt = fixed_step(self._step, limit)
        move, mixer, least = dt * start.rate, _Anderson(system), math.inf
        for _ in range(_MOST_ITERATIONS):
            image = dt * _mean_rate(system, start, dt, move)
            residual = norm(system, image - move)
            if residual <= self._options.tolerance:
                # What is left of the budget's error is the solver's tolerance; remove that too.
                vector = system.restore_budget(start.vector + image)
                return system.evaluate(start.time + dt, vector), dt
            if not residual < _DIVERGED:
                break
            least = min(least, residual)
            move = mixer.next_guess(image, image - move)
        raise RunError(
            f"the discrete-gradient solve did not converge: its least residual was {least:.1e}, "
            f"and time.tolerance is {self._options.tolerance:g}. Use a time.step below "
            f"{dt * self._options.time_unit:g}, or a larger tolerance"
        )


def _mean_rate(system: System[P], start: Point, dt: float, move: Floats) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    mean_gradient = np.zeros_like(move)
    for share, weight in zip((1 + nodes) / 2, weights / 2, strict=True):
        time, vector = start.time + share * dt, start.vector + share * move
        mean_gradient += weight * system.gradient(time, vector)
    return system.rate(start.time + dt / 2, start.vector + move / 2, mean_gradient)


class _Anderson:
    """Anderson acceleration: the blend of recent images whose residuals cancel best."""

    def __init__(self, system: System[P]) -> None:
        self._system: System[Any] = system
        self._last: tuple[Floats, Floats] | None = None
        self._changes: deque[tuple[Floats, Floats]] = deque(maxlen=_HISTORY)
        self._gram = np.zeros((0, 0))

    def next_guess(self, image: Floats, residual: Floats) -> Floats:
        last, self._last = self._last, (image, residual)
        if last is None:
            return image
        inner, change = self._system.inner, residual - last[1]
        size = norm(self._system, change) or 1.0
        self._changes.append(((image - last[0]) / size, change / size))
        self._gram = np.pad(self._gram, (0, 1))[-len(self._changes) :, -len(self._changes) :]
        self._gram[-1] = self._gram[:, -1] = [inner(r, change) / size for _, r in self._changes]
        overlaps = [inner(r, residual) for _, r in self._changes]
        blend = np.linalg.lstsq(self._gram, overlaps, rcond=1e-12)[0]
        return image - sum(c * step for c, (step, _) in zip(blend, self._changes, strict=True))
