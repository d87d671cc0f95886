"""How the size of a change of state is measured."""

import math
import operator
from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit.scatter import noise
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.particle.lattice.frames import Frame, dots, weighted_dot, weighted_products
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.state import CORRECTION, EMPTY, Parts, State

# A species at rest counts as this many times its chart's floor wide, in variance.
_FLOORS = 1e4
# Lighter particles than this share of a species' mean are not shaken any harder.
_LIGHTEST = 1e-8
_LEAST_LEFT = 1e-6
# However few particles an error lies in, this share of its RMS counts, so that tails stay stable.
_LEAST_COUNTED = 0.2
# On a lattice, this share of that counts if no moment up to the fourth shows it.
_UNSEEN = 0.1


class Norm:
    """Velocities count by weight, in their species' thermal speed, and every species counts alike.

    The paper's own steps are unstable for almost weightless particles, at no cost to the result.
    Losses count only by their sums: when one particle crosses the edge of a loss cone is no matter.
    So do the births of a source that changes, by their density, momentum and energy.
    """

    def __init__(
        self,
        ranks: Ranks,
        model: Model,
        state: State,
        moments: Sequence[Moments],
        frames: Sequence[Frame],
    ) -> None:
        self._ranks, self._state, count = ranks, state, len(moments)
        self._moments, self._is_sampled = moments, [s.is_sampled for s in model.species]
        self._metrics: list[Floats] = []
        self._shares: dict[int, Floats] = {}
        self._born: dict[int, Floats] = {}
        self._is_empty, self._has_own_frames = False, model.scheme.own_frames
        # Errors in the energy lost are relative to that which is left, but not without end.
        self._losses, self._has_births = model.totals_of("decay"), bool(model.totals_of("births"))
        self._energy = _LEAST_LEFT * np.abs(state.totals[self._losses]).sum()
        for index, (p, own, frame) in enumerate(zip(state.particles, moments, frames, strict=True)):
            # One far stray could make the plain variance as large as it likes.
            if p.chart is None:
                variance = min(own.variance, (p.lattice.half_width / 3) ** 2) + p.lattice.epsilon
            else:
                variance = frame.variance + _FLOORS * p.chart.floor
            self._metrics.append(p.weights / (count * own.density * variance or math.inf))
            if model.species[index].has_losses:
                self._shares[index] = p.weights / (own.density or math.inf)
                self._energy += p.mass * own.density * (own.variances + own.drift**2).sum() / 2
                self._is_empty |= own.density < EMPTY
            if born := model.species[index].born_in_time:
                y = (p.velocities - born.drift[:, np.newaxis]) / math.sqrt(born.variances.sum())
                self._born[index] = np.vstack([np.ones(len(p)), y, dots(y, y)]) / born.density

    def inner(self, a: Parts, b: Parts) -> float:
        fields = zip(a.velocities, b.velocities, self._metrics, strict=True)
        mine = [float(sum(weighted_dot(x, y, metric) for x, y, metric in fields))]
        mine += [
            float(parts.decay(k) @ shares) for k, shares in self._shares.items() for parts in (a, b)
        ]
        for k, rows in self._born.items():
            mine += np.column_stack([rows @ a.births(k), rows @ b.births(k)]).ravel().tolist()
        total, *sums = self._ranks.sum(mine).tolist()
        total += sum(map(operator.mul, sums[::2], sums[1::2]))
        if self._energy and not self._is_empty:
            total += a.totals[self._losses] @ b.totals[self._losses] / self._energy**2
        for k, own in self._state.maxwellians.items():
            speeds = a.variances[k] * b.variances[k] * len(own.drift) / (4 * own.variance)
            total += (a.drifts[k] @ b.drifts[k] + speeds) / own.variance / len(self._metrics)
        return float(total)

    def size(self, error: Parts) -> float:
        """In own frames, an error that lies in a few of a species' particles counts for less.

        The mean of its length bounds the error of every smooth moment, as its RMS would. On a
        lattice, diffusion soon removes what the lowest moments do not show, so that counts least.
        """
        total = self.inner(error, error)
        if not (self._has_own_frames and math.isfinite(total)):
            return math.sqrt(max(total, 0.0))
        # Births to moving particles have an error that shows only in the way back to the budget.
        total += self._has_births * error.totals[CORRECTION] ** 2
        mine = []
        species = zip(error.velocities, self._metrics, self._state.particles, strict=True)
        for (field, metric, p), own in zip(species, self._moments, strict=True):
            squares = dots(field, field) * metric
            y = (p.velocities - own.drift[:, np.newaxis]) / math.sqrt(own.variance or 1.0)
            basis = np.vstack([np.ones(len(p)), y, y * (dots(y, y) / (len(y) + 2))])
            roots = np.sqrt(metric * p.weights / (own.density or 1.0))
            mean = np.sqrt(squares * p.weights).sum() / math.sqrt(own.density or 1.0)
            mine.append([squares.sum(), mean, *weighted_products(basis, field, roots).flat])
        for index, (square, mean, *moments) in enumerate(self._ranks.sum(mine)):
            counted = max(mean**2, _LEAST_COUNTED**2 * square)
            if not self._is_sampled[index]:
                counted = min(counted, math.hypot(*moments) ** 2 + _UNSEEN**2 * counted)
            total -= square - counted
        return math.sqrt(max(total, 0.0))

    def shake(self, parts: Parts) -> None:
        """Fill in a change in which all particles have a like share, whatever their weight."""
        sums = self._ranks.sum([[metric.sum(), len(metric)] for metric in self._metrics])
        species = zip(parts.velocities, self._state.particles, self._metrics, sums, strict=True)
        for velocities, p, metric, (total, count) in species:
            if total > 0:
                velocities[:] = noise(p.ids, len(velocities))
                velocities /= np.sqrt(np.maximum(metric, _LIGHTEST * total / count))
        for k, own in self._state.maxwellians.items():
            *along, across = noise(np.array([k]), len(own.drift) + 1)[:, 0]
            parts.drifts[k] = np.array(along) * math.sqrt(own.variance)
            parts.variances[k] = across * own.variance
