"""What makes a mesh's sum conserve energy, and never raise the entropy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.frames import dots, squared_lengths
from landau_mpi.jit import kernel
from landau_mpi.pairs.conserving import fit_sums, less_fit
from landau_mpi.pairs.group import Group
from landau_mpi.parallel.lockstep import Steps


def own_sums(group: Group, center: Floats) -> Floats:
    """With c = v − center: Σ w; Σ w c and Σ w |c|²; Σ w G and Σ w c·G."""
    return _sums(group.velocities, group.weights, center, group.scores)


@kernel
def _sums(v: Floats, weights: Floats, center: Floats, scores: Floats) -> Floats:
    d = len(v)
    sums = np.zeros(2 * d + 3)
    for axis in range(d):
        u, density, first, second, plain, along = center[axis], 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(len(weights)):
            w, c, g = weights[i], v[axis, i] - u, scores[axis, i]
            density, first, second = density + w, first + w * c, second + w * c * c
            plain, along = plain + w * g, along + w * g * c
        sums[0], sums[1 + axis], sums[d + 2 + axis] = density, first, plain
        sums[d + 1] += second
        sums[-1] += along
    return sums


@dataclass(frozen=True)
class PairFit:
    """The fit of G_i − G_j by `slope` (v_i − v_j) over all pairs, which the exact sum is blind to.

    Over pairs, a rare species counts as much as a dense one. `distance2` is the mean
    |v_i − v_j|². The arrays have a row for each side of a pair, and `drifts` are from `center`.
    """

    center: Floats
    densities: Floats
    drifts: Floats
    mean_scores: Floats
    distance2: float
    slope: float

    @classmethod
    def of(cls, center: Floats, sums: Floats) -> Self | None:
        """From each group's `own_sums`, added over the ranks. None if there are no pairs."""
        sums, d = sums.take((0, -1), axis=0), len(center)
        if not (sums[0, 0] > 0 and sums[1, 0] > 0):
            return None
        each = sums / sums[:, :1]
        drifts, means, both = each[:, 1 : d + 1], each[:, d + 2 : -1], each[0] + each[1]
        distance2 = both[d + 1] - 2 * (drifts[0] @ drifts[1])
        if not distance2 > 0:
            return None
        overlap = both[-1] - drifts[0] @ means[1] - drifts[1] @ means[0]
        return cls(center, sums[:, 0], drifts, means, distance2, overlap / distance2)

    def reduced(self, group: Group) -> Group:
        """With scores less the fit, and less a mean that is the same for both sides."""
        first, second = self.mean_scores - self.slope * self.drifts
        mean = (first + second) / 2
        scores = less_fit(group.velocities, self.center, mean, self.slope, group.scores)
        return replace(group, scores=scores)


def mended(
    fit: PairFit, groups: Sequence[Group], rates: Sequence[Floats], shares: Sequence[Floats]
) -> Steps[list[Floats]]:
    """The rates of reduced groups, without the power that a mesh's error gives them.

    A friction between each pair takes it out, in proportion to both particles' `shares`. Very near
    equilibrium the error may also raise the entropy; a constant added to the kernel stops that.
    """
    mine = []
    for group, rate, share in zip(groups, rates, shares, strict=True):
        w, scores = group.weights, group.scores
        power = fit_sums(group.velocities, w, fit.center, rate)[-1]
        shared = _sums(group.velocities, w * share, fit.center, scores)
        mine.append([power, w @ dots(scores, rate), w @ squared_lengths(scores), *shared])
    sums = (yield np.array(mine)).sum(axis=0)
    friction = PairFit.of(fit.center, sums[:, 3:])
    if friction is None:
        return list(rates)
    power, rise = sums[0, :2] + sums[-1, :2]
    rise -= power * friction.slope
    first, second = fit.mean_scores - fit.slope * fit.drifts
    means = (first - second) / 2, (second - first) / 2
    spread = (
        sums[0, 2] / fit.densities[0] + sums[-1, 2] / fit.densities[1] - 2 * means[0] @ means[1]
    )
    kept = []
    for own, (group, rate, share) in enumerate(zip(groups, rates, shares, strict=True)):
        apart = group.velocities - (fit.center + friction.drifts[1 - own])[:, np.newaxis]
        apart *= share * (power / (friction.distance2 * friction.densities[own]))
        kept.append(np.subtract(rate, apart, out=apart))
        if rise > 0 and spread > 0:
            apart = group.scores - means[1 - own][:, np.newaxis]
            kept[-1] -= rise / (spread * fit.densities[own]) * apart
    return kept
