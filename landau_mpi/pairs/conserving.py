"""Makes an approximate pair sum conserve momentum and energy to round-off.

The exact sum is blind to scores of the form a + b v, and its result is orthogonal to them. Taking
that part out before an approximate sum and after it restores both properties, and keeps a
symmetric sum symmetric.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.pairs.group import Group, PairSum, coincidence_squared, moments_of_groups
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import mixture


@dataclass(frozen=True)
class Conserving:
    ranks: Ranks
    approximate: PairSum

    def __call__(self, first: Group, second: Group) -> tuple[Floats, Floats]:
        groups = [first] if second is first else [first, second]
        whole = mixture(moments_of_groups(self.ranks, groups))
        spread = whole.variances.sum()
        if spread <= coincidence_squared(first, second):
            return np.zeros_like(first.scores), np.zeros_like(second.scores)

        def fit_of(fields: Sequence[Floats]) -> tuple[Floats, Floats, float]:
            """u, a and b of their weighted least-squares fit a + b (v − u)."""
            pairs = zip(groups, fields, strict=False)
            sums = sum(_fit_sums(g.velocities, g.weights, whole.drift, f) for g, f in pairs)
            means = self.ranks.sum(sums) / whole.density
            return whole.drift, means[:-1], means[-1] / spread

        fit = fit_of([group.scores for group in groups])
        reduced = [g.with_scores(less_fit(g.velocities, *fit, g.scores)) for g in groups]
        rates = self.approximate(reduced[0], reduced[-1])
        fit = fit_of(rates)
        for group, rate in zip(groups, rates, strict=False):
            _take_out_fit(group.velocities, *fit, rate)
        return rates


@kernel
def _fit_sums(v: Floats, weights: Floats, drift: Floats, field: Floats) -> Floats:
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


@kernel
def _take_out_fit(v: Floats, drift: Floats, a: Floats, b: float, field: Floats) -> None:
    """In place, which moves a third less through memory."""
    for axis in range(len(v)):
        u, constant = drift[axis], a[axis]
        for i in range(v.shape[1]):
            field[axis, i] -= constant + b * (v[axis, i] - u)
