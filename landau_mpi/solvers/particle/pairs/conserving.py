"""What makes an approximate pair sum conserve to round-off, and never raise the entropy.

The exact sum is blind to scores of the form a + b v, and its result is orthogonal to them. Taking
that part out before an approximate sum and after it restores both properties.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.matrices import summed
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.lockstep import Steps, by_itself
from landau_mpi.physics.moments import mixture
from landau_mpi.solvers.particle.pairs.group import (
    Group,
    PairSum,
    coincidence_squared,
    moments_of_groups,
)

# A `PairFit` but for its centre.
_Fitted = tuple[Floats, Floats, Floats, float, float]


@dataclass(frozen=True)
class Conserving:
    """A `PairSum` from one that need not even be symmetric."""

    ranks: Ranks
    approximate: PairSum

    def __call__(self, first: Group, second: Group) -> tuple[Floats, Floats]:
        ranks, groups = self.ranks, [first] if second is first else [first, second]
        whole = mixture(moments_of_groups(ranks, groups))
        fit = PairFit.of(whole.drift, ranks.stack([own_sums(g, whole.drift) for g in groups]))
        if fit is None or fit.distance2 <= coincidence_squared(first, second):
            return np.zeros_like(first.scores), np.zeros_like(second.scores)
        groups = [*map(fit.reduced, groups)]
        rates = self.approximate(groups[0], groups[-1])[: len(groups)]
        force = ranks.sum(sum(rate @ g.weights for rate, g in zip(rates, groups, strict=True)))
        for rate in rates:
            rate -= force[:, np.newaxis] / whole.density
        by_itself(ranks, restore_invariants(fit, groups, rates, [np.ones(len(g)) for g in groups]))
        return rates[0], rates[-1]


def own_sums(group: Group, center: Floats) -> Floats:
    """With c = v − center: Σ w; Σ w c and Σ w |c|²; Σ w G and Σ w c·G."""
    return _sums(group.velocities, group.weights, center, group.scores)


@kernel
def _sums(v: Floats, weights: Floats, center: Floats, scores: Floats) -> Floats:
    sums = np.zeros(2 * len(v) + 3)
    _put_sums(v, weights, center, scores, sums)
    return sums


@inlined
def _put_sums(v: Floats, weights: Floats, center: Floats, scores: Floats, sums: Floats) -> None:
    d = len(v)
    for axis in range(d):
        u, density, first, second, plain, along = center[axis], 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(len(weights)):
            w, c, g = weights[i], v[axis, i] - u, scores[axis, i]
            density, first, second = density + w, first + w * c, second + w * c * c
            plain, along = plain + w * g, along + w * g * c
        sums[0], sums[1 + axis], sums[d + 2 + axis] = density, first, plain
        sums[d + 1] += second
        sums[-1] += along


@dataclass(frozen=True)
class PairFit:
    """The fit of G_i − G_j by `slope` (v_i − v_j) over all pairs, which the exact sum is blind to.

    Over pairs, a rare species counts as much as a dense one. `distance2` is the mean
    |v_i − v_j|². The arrays have a row for each side of a pair: `drifts` are from `center`, and
    `rests` are the means of G less the fit, with a third row midway between them.
    """

    center: Floats
    densities: Floats
    drifts: Floats
    rests: Floats
    distance2: float
    slope: float

    @classmethod
    def of(cls, center: Floats, sums: Floats) -> Self | None:
        """From the `own_sums` of each rank and group. None if there are no pairs."""
        fit = cls(center, *_fitted_of_ranks(np.ascontiguousarray(sums)))
        return fit if fit.distance2 > 0 else None

    def reduced(self, group: Group) -> Group:
        """With scores less the fit, and less a mean that is the same for both sides."""
        scores = _less_fit(group.velocities, self.center, self.rests[2], self.slope, group.scores)
        return group.with_scores(scores)


@kernel
def _less_fit(v: Floats, drift: Floats, a: Floats, b: float, field: Floats) -> Floats:
    rest = np.empty(field.shape)
    for axis in range(len(v)):
        u, constant = drift[axis], a[axis]
        for i in range(v.shape[1]):
            rest[axis, i] = field[axis, i] - constant - b * (v[axis, i] - u)
    return rest


@inlined
def _fitted(by_group: Floats, first: int) -> _Fitted:
    """From each group's `own_sums`, which begin in the `first` column."""
    d = (by_group.shape[1] - first - 3) // 2
    densities, drifts, rests = np.empty(2), np.empty((2, d)), np.zeros((3, d))
    distance2 = overlap = 0.0
    for side in range(2):
        own = by_group[-side, first:]
        densities[side] = own[0]
        distance2, overlap = distance2 + own[d + 1] / own[0], overlap + own[-1] / own[0]
        for a in range(d):
            drifts[side, a], rests[side, a] = own[1 + a] / own[0], own[d + 2 + a] / own[0]
    for a in range(d):
        distance2 -= 2 * drifts[0, a] * drifts[1, a]
        overlap -= drifts[0, a] * rests[1, a] + drifts[1, a] * rests[0, a]
    for side, a in np.ndindex(2, d):
        rests[side, a] -= overlap / distance2 * drifts[side, a]
        rests[2, a] += rests[side, a] / 2
    has_pairs = densities[0] > 0 and densities[1] > 0
    return densities, drifts, rests, distance2 if has_pairs else 0.0, overlap / distance2


@kernel
def _fitted_of_ranks(by_rank: Floats) -> _Fitted:
    return _fitted(summed(by_rank), 0)


def restore_invariants(
    fit: PairFit, groups: Sequence[Group], rates: Sequence[Floats], shares: Sequence[Floats]
) -> Steps[None]:
    """Take from the rates of reduced groups the power that a sum's error gives them.

    A friction between each pair takes it out, in proportion to both particles' `shares`. Very near
    equilibrium the error may also raise the entropy; a constant added to the kernel stops that.
    """
    sides = [
        (group.velocities, group.weights, fit.center, group.scores, rate, share)
        for group, rate, share in zip(groups, rates, shares, strict=True)
    ]
    by_rank = yield np.array([_powers(*side) for side in sides])
    for own, (v, _, center, scores, rate, share) in enumerate(sides):
        _restore_side(v, center, scores, rate, share, own, by_rank, fit.densities, fit.rests)


@kernel
def _powers(
    v: Floats, weights: Floats, center: Floats, scores: Floats, rates: Floats, shares: Floats
) -> Floats:
    """Σ w c·rate, Σ w G·rate and Σ w G·G; then `own_sums` of the weights times their shares."""
    sums = np.zeros(2 * len(v) + 6)
    for axis in range(len(v)):
        u, power, rise, square = center[axis], 0.0, 0.0, 0.0
        for i in range(len(weights)):
            w, g, rate = weights[i], scores[axis, i], rates[axis, i]
            power += w * rate * (v[axis, i] - u)
            rise, square = rise + w * g * rate, square + w * g * g
        sums[0], sums[1], sums[2] = sums[0] + power, sums[1] + rise, sums[2] + square
    _put_sums(v, weights * shares, center, scores, sums[3:])
    return sums


@kernel
def _restore_side(
    v: Floats,
    center: Floats,
    scores: Floats,
    rates: Floats,
    shares: Floats,
    own: int,
    powers: Floats,
    densities: Floats,
    rests: Floats,
) -> None:
    """The rates of one side, given the `_powers` of each rank and group."""
    by_group = summed(powers)
    shared_densities, drifts, _, distance2, slope = _fitted(by_group, 3)
    if not distance2 > 0:
        return
    first, second = by_group[0], by_group[-1]
    power = first[0] + second[0]
    rise = first[1] + second[1] - power * slope
    spread = first[2] / densities[0] + second[2] / densities[1]
    for axis in range(len(v)):
        spread += (rests[0, axis] - rests[1, axis]) ** 2 / 2
    friction = power / distance2 / shared_densities[own]
    constant = rise / (spread * densities[own]) if rise > 0 and spread > 0 else 0.0
    for axis in range(len(v)):
        middle = center[axis] + drifts[1 - own, axis]
        half = (rests[own, axis] - rests[1 - own, axis]) / 2
        for i in range(len(shares)):
            drag = friction * shares[i] * (v[axis, i] - middle)
            rates[axis, i] -= drag + constant * (scores[axis, i] + half)
