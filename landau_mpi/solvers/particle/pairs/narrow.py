"""The pair sum with a partner so narrow, or so near a Maxwellian, that its first moments will do.

It is the pair sum to first order in the partner's own velocities, with the kernel averaged over
them. Like the exact sum, it is the gradient in G of a sum of squares that vanishes for G = a + b v.
So it conserves momentum and energy, and the entropy falls.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, Lanes, splat
from landau_mpi.jit.matrices import summed
from landau_mpi.jit.vectors import (
    Vector,
    aligned_zeros,
    dot,
    load_or_zero,
    load_some,
    load_vector,
    minus,
    offsets,
    plus_scaled,
    repeated,
    scaled,
    store_columns,
    store_vector,
    times,
    totals,
)
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.lockstep import Steps, by_itself
from landau_mpi.physics.averaged_kernel import averaged_kernel
from landau_mpi.solvers.particle.lattice.frames import squared_distances
from landau_mpi.solvers.particle.pairs.group import Group

# Whatever the partner's shape, the next order has a factor of about this.
_ODDEST = 0.3


class _Partner(NamedTuple):
    """With its velocities c and scores g taken from their means, the means of c⊗c and g⊗c.

    `spread` is the variance of the Maxwellian that has its ⟨|c|⁴⟩/⟨|c|²⟩.
    """

    density: float
    drift: Floats
    mean_score: Floats
    covariance: Floats
    virial: Floats
    spread: float


@dataclass(frozen=True)
class NarrowSum:
    """The second group is the narrow one."""

    ranks: Ranks
    gamma: float

    def steps(self, first: Group, second: Group) -> Steps[tuple[Floats, Floats]]:
        """As a `PairSum`."""
        partner, d = (yield from _partner(second)), first.dimension
        squares = squared_distances(first.velocities, partner.drift)
        np.maximum(squares, (1e-8 * first.spacing) ** 2, out=squares)
        spacing = first.frame.spacing_at(partner.drift) if first.frame else first.spacing
        kernels = averaged_kernel(d, self.gamma, squares, partner.spread, spacing)
        arrays = first.velocities, first.weights[np.newaxis], first.scores, squares[np.newaxis]
        rates, mine = _wide_kernel(d)(*arrays, kernels, partner)
        sums = (yield mine).sum(axis=0)
        return rates, _narrow_kernel(d)(second.velocities, second.scores, partner, sums)

    def error(self, first: Group, second: Group) -> float:
        """About the share of the rates that is left out.

        The next order in the partner's velocities is its spread over the mean square distance. It
        is made good for a Maxwellian, so it counts by how far the partner is, or may get, from one.
        """
        partner = by_itself(self.ranks, _partner(second))
        squares = squared_distances(first.velocities, partner.drift)
        squares += partner.spread + first.local_spacings() ** 2 / 4
        mean, density = self.ranks.sum([first.weights @ (1 / squares), first.weights.sum()])
        ratio = partner.spread * mean / (density or 1.0)
        variances = np.linalg.eigvalsh(partner.covariance)
        oddness = np.abs(variances - partner.spread).max() / (partner.spread or 1.0)
        return float(ratio * min(min(ratio, second.exposure) + oddness, _ODDEST))


def _partner(group: Group) -> Steps[_Partner]:
    v, w, scores, d = group.velocities, group.weights, group.scores, group.dimension
    density, drift, mean_score = _means((yield _first_sums(v, w, scores)))
    mine = _second_sums_kernel(d)(v, w[np.newaxis], scores, drift, mean_score)
    by_rank = yield mine
    return _Partner(density, drift, mean_score, *_second_means(by_rank, density))


@kernel
def _first_sums(v: Floats, weights: Floats, scores: Floats) -> Floats:
    """Σ w, Σ w v and Σ w G, as rows."""
    sums = np.empty((3, len(v)))
    for axis in range(len(v)):
        density = momentum = score = 0.0
        for i in range(len(weights)):
            w = weights[i]
            density, momentum, score = (
                density + w,
                momentum + w * v[axis, i],
                score + w * scores[axis, i],
            )
        sums[0, axis], sums[1, axis], sums[2, axis] = density, momentum, score
    return sums


@kernel
def _means(by_rank: Floats) -> tuple[float, Floats, Floats]:
    sums = summed(by_rank)
    return sums[0, 0], sums[1] / (sums[0, 0] or 1.0), sums[2] / (sums[0, 0] or 1.0)


@kernel
def _second_means(by_rank: Floats, density: float) -> tuple[Floats, Floats, float]:
    d, means = by_rank.shape[2], summed(by_rank) / (density or 1.0)
    return means[:d], means[d:-1], means[-1, 0] / (d + 2) / (np.trace(means[:d]) or 1.0)


@cache
def _second_sums_kernel(d: int) -> Callable[..., Floats]:
    @kernel
    def second_sums(
        v: Floats, weights: Floats, scores: Floats, drift: Floats, mean_score: Floats
    ) -> Floats:
        """Σ w c⊗c, Σ w g⊗c, and a row that begins with Σ w |c|⁴."""
        sums = aligned_zeros((2 * d + 1) * d * LANES)
        for i in range(0, v.shape[1], LANES):
            c, w = offsets(d, v, i, drift), load_or_zero(weights, 0, i)
            g, square = offsets(d, scores, i, mean_score), dot(d, c, c)
            for a in range(d):
                _add_row(d, sums, a, w * c[a], c)
                _add_row(d, sums, d + a, w * g[a], c)
            _add_row(d, sums, 2 * d, w * square, (square, square, square))
        return totals(d, sums)

    return second_sums


@cache
def _wide_kernel(d: int) -> Callable[..., tuple[Floats, Floats]]:
    @kernel
    def wide_rates(
        v: Floats,
        weights: Floats,
        scores: Floats,
        squares: Floats,
        kernels: Floats,
        other: _Partner,
    ) -> tuple[Floats, Floats]:
        """The wide group's rates; and Σ w p (|c|² I − c⊗c), that times `slope`, and Σ w rate."""
        rates, sums = np.empty(v.shape), aligned_zeros((2 * d + 1) * d * LANES)
        spread = pressure = 0.0
        for a in range(d):
            spread, pressure = spread + other.covariance[a, a], pressure + other.virial[a, a]
        for i in range(0, v.shape[1], LANES):
            c, g = offsets(d, v, i, other.drift), offsets(d, scores, i, other.mean_score)
            square, w = load_some(squares, 0, i), load_or_zero(weights, 0, i)
            p, inverse = load_some(kernels, 0, i) * (1 / (d - 1)), 1.0 / square
            slope = dot(d, c, g) * inverse
            # The traces of the covariance and the virial in the plane across c.
            spread_across = spread - dot(d, c, times(d, other.covariance, c)) * inverse
            pressure_across = pressure - dot(d, c, times(d, other.virial, c)) * inverse
            turning = p * (spread * (d - 1) / d) + load_some(kernels, 1, i) * square
            radial = p * (slope * spread_across - pressure_across) - turning * slope
            rate = scaled(-other.density, plus_scaled(scaled(turning, g), radial, c))
            store_columns(d, rates, i, rate)
            for a in range(d):
                unit = splat(a == 0), splat(a == 1), splat(a == 2)
                across = minus(scaled(square, unit), scaled(c[a], c))
                _add_row(d, sums, a, w * p, across)
                _add_row(d, sums, d + a, w * p * slope, across)
            _add_row(d, sums, 2 * d, w, rate)
        return rates, totals(d, sums)

    return wide_rates


@cache
def _narrow_kernel(d: int) -> Callable[..., Floats]:
    @kernel
    def narrow_rates(v: Floats, scores: Floats, own: _Partner, sums: Floats) -> Floats:
        """From the sums of `wide_rates`."""
        rates, by_score, by_offset = np.empty(v.shape), sums[:d], sums[d:-1]
        recoil = scaled(1 / (own.density or 1.0), repeated(d, sums[-1]))
        for i in range(0, v.shape[1], LANES):
            c, g = offsets(d, v, i, own.drift), offsets(d, scores, i, own.mean_score)
            rate = minus(times(d, by_offset, c), times(d, by_score, g))
            store_columns(d, rates, i, minus(rate, recoil))
        return rates

    return narrow_rates


@inlined
def _add_row(d: int, sums: Floats, row: int, factor: Lanes, values: Vector) -> None:
    """To a matrix of d columns, which is summed lane by lane."""
    at = row * d * LANES
    store_vector(d, sums, at, plus_scaled(load_vector(d, sums, at), factor, values))
