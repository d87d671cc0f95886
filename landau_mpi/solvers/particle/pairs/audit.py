"""The error of an approximate pair sum, measured against exact sums for a sample of particles."""

import math
from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit.scatter import scattered
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.group import Group, moments_of_groups
from landau_mpi.solvers.particle.pairs.rows import sum_with_few

_SAMPLE_SIZE = 256
# Sources under this share of the mean weight, times the tolerance, are left out of the exact sums.
# In a wide box, most are.
_WEIGHTLESS = 1e-6

# Near equilibrium, drag and diffusion cancel. The error is then taken relative to this share of
# either one, not to their vanishing difference.
_SMALLEST_RATE = 0.01


class Audit:
    """Exact rates of a sample of each group, the same sample on any number of ranks."""

    def __init__(
        self, ranks: Ranks, gamma: float, groups: Sequence[Group], tolerance: float
    ) -> None:
        self._ranks = ranks
        self._samples = []
        for targets, sources in zip(groups, groups[::-1], strict=True):
            assert targets.ids is not None
            picked, weights = _sample(ranks, targets.weights, targets.ids)
            few = targets.take(picked)
            exact, _ = sum_with_few(ranks, gamma, few, _with_weight(ranks, sources, tolerance))
            floor = _SMALLEST_RATE * _diffusion(ranks, gamma, targets, sources)
            size = max(self._norm(exact, weights), floor * self._norm(few.scores, weights))
            self._samples.append((picked, weights, exact, size))

    def error(self, rates: Sequence[Floats]) -> float:
        """The weighted relative error of the worse group."""
        errors = [
            self._norm(rate[:, picked] - exact, weights) / size
            for rate, (picked, weights, exact, size) in zip(rates, self._samples, strict=False)
            if size > 0
        ]
        return max(errors, default=0.0)

    def _norm(self, field: Floats, weights: Floats) -> float:
        return math.sqrt(self._ranks.sum((weights * field**2).sum()))


def _sample(ranks: Ranks, weights: Floats, ids: Integers) -> tuple[Integers, Floats]:
    """Some particles, and the weight that each stands for.

    The chance goes as √w, since light particles in the tails have the larger errors.
    """
    roots = np.sqrt(weights)
    chances = roots * (_SAMPLE_SIZE / (ranks.sum(roots.sum()) or 1.0))
    picked = np.flatnonzero(scattered(ids) < chances)
    return picked, weights[picked] / np.minimum(chances[picked], 1.0)


def _with_weight(ranks: Ranks, group: Group, tolerance: float) -> Group:
    density, count = ranks.sum([group.weights.sum(), len(group)])
    return group.take(np.flatnonzero(group.weights * count >= _WEIGHTLESS * tolerance * density))


def _diffusion(ranks: Ranks, gamma: float, targets: Group, sources: Group) -> float:
    """The size of A∗w at a typical distance between the groups."""
    a, b = moments_of_groups(ranks, [targets, sources])
    distance2 = (a.variances + b.variances + (a.drift - b.drift) ** 2).sum() + sources.spacing**2
    return float(b.density * distance2 ** (gamma / 2 + 1))
