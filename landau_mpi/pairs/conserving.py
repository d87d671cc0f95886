"""Makes an approximate pair sum conserve momentum and energy to round-off.

The exact sum is blind to scores of the form a + b v, and its result is orthogonal to them. Taking
that part out before an approximate sum and after it restores both properties, and keeps a
symmetric sum symmetric.
"""

from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.pairs.group import Group, PairSum, coincidence_squared
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import mixture, moments_of_each


@dataclass(frozen=True)
class Conserving:
    ranks: Ranks
    approximate: PairSum

    def __call__(self, first: Group, second: Group) -> tuple[Floats, Floats]:
        groups = [first] if second is first else [first, second]
        whole = mixture(moments_of_each(self.ranks, [(g.velocities, g.weights) for g in groups]))
        spread = whole.variances.sum()
        if spread <= coincidence_squared(first, second):
            return np.zeros_like(first.scores), np.zeros_like(second.scores)

        def without_fit(fields: list[Floats]) -> list[Floats]:
            """The fields less their weighted least-squares fit a + b (v − u)."""
            pairs = list(zip(groups, fields, strict=True))
            sums = sum(fit_sums(g.velocities, g.weights, whole.drift, f) for g, f in pairs)
            means = self.ranks.sum(sums) / whole.density
            a, b = means[:-1], means[-1] / spread
            return [less_fit(g.velocities, whole.drift, a, b, f) for g, f in pairs]

        scores = without_fit([group.scores for group in groups])
        reduced = [g.with_scores(s) for g, s in zip(groups, scores, strict=True)]
        rates = without_fit(list(self.approximate(reduced[0], reduced[-1])[: len(groups)]))
        return rates[0], rates[-1]


@kernel
def fit_sums(v: Floats, weights: Floats, drift: Floats, field: Floats) -> Floats:
    """Σ w field for each axis, then Σ w (v − u)·field."""
    sums = np.zeros(len(v) + 1)
    for axis in range(len(v)):
        u, plain, along = drift[axis], 0.0, 0.0
        for i in range(len(weights)):
            plain += weights[i] * field[axis, i]
            along += weights[i] * field[axis, i] * (v[axis, i] - u)
        sums[axis] = plain
        sums[-1] += along
    return sums


@kernel
def less_fit(v: Floats, drift: Floats, a: Floats, b: float, field: Floats) -> Floats:
    rest = np.empty(field.shape)
    for axis in range(len(v)):
        u, constant = drift[axis], a[axis]
        for i in range(v.shape[1]):
            rest[axis, i] = field[axis, i] - constant - b * (v[axis, i] - u)
    return rest
