"""The discrete gradient method of Hu, Jin and Van Fleet: exact energy and falling entropy.

v¹ = v⁰ + Δt R(½(v⁰ + v¹), F̄), where F̄ is the mean of F along the line from v⁰ to v¹.
"""

import math
from collections import deque

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.stepping.flow import FixedSteps, Flow, P, Point, fixed_step, norm

_GAUSS_POINTS = 4
_MOST_ITERATIONS = 200
_HISTORY = 12


class DiscreteGradient(FixedSteps):
    def advance(self, flow: Flow[P], start: Point, room: float) -> tuple[P, float]:
        dt = fixed_step(self._step, room)
        move, mixer, least = dt * start.rate, _Anderson(flow), math.inf
        for _ in range(_MOST_ITERATIONS):
            image = dt * _mean_rate(flow, start.velocities, move)
            residual = norm(flow, image - move)
            if residual <= self._options.tolerance:
                # What is left of the energy error is the solver's tolerance; remove that too.
                return flow.arrive(flow.restore_invariants(start.velocities + image)), dt
            if not residual < 1e3:
                break
            least = min(least, residual)
            move = mixer.next_guess(image, image - move)
        raise RunError(
            f"the discrete-gradient solve did not converge: its least residual was {least:.1e}, "
            f"and time.tolerance is {self._options.tolerance:g}. Use a time.step below "
            f"{dt * self._options.time_unit:g}, or a larger tolerance"
        )


def _mean_rate(flow: Flow[Point], velocities: Floats, move: Floats) -> Floats:
    mean_score = np.zeros_like(move)
    for node, weight in zip(*np.polynomial.legendre.leggauss(_GAUSS_POINTS), strict=True):
        mean_score += weight / 2 * flow.score(velocities + (1 + node) / 2 * move)
    return flow.rate(velocities + move / 2, mean_score)


class _Anderson:
    """Anderson acceleration: the blend of recent images whose residuals cancel best."""

    def __init__(self, flow: Flow[Point]) -> None:
        self._flow = flow
        self._last: tuple[Floats, Floats] | None = None
        self._changes: deque[tuple[Floats, Floats]] = deque(maxlen=_HISTORY)
        self._gram = np.zeros((0, 0))

    def next_guess(self, image: Floats, residual: Floats) -> Floats:
        last, self._last = self._last, (image, residual)
        if last is None:
            return image
        inner, change = self._flow.inner, residual - last[1]
        size = norm(self._flow, change) or 1.0
        self._changes.append(((image - last[0]) / size, change / size))
        self._gram = np.pad(self._gram, (0, 1))[-len(self._changes) :, -len(self._changes) :]
        self._gram[-1] = self._gram[:, -1] = [inner(r, change) / size for _, r in self._changes]
        overlaps = [inner(r, residual) for _, r in self._changes]
        blend = np.linalg.lstsq(self._gram, overlaps, rcond=1e-12)[0]
        return image - sum(c * step for c, (step, _) in zip(blend, self._changes, strict=True))
