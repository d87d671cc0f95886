"""The pair sum with a partner so narrow, or so near a Maxwellian, that its first moments will do.

It is the pair sum to first order in the partner's own velocities, with the kernel averaged over
them. Like the exact sum, it is the gradient in G of a sum of squares that vanishes for G = a + b v.
So it conserves momentum and energy, and the entropy falls.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.frames import squared_lengths, weighted_products
from landau_mpi.jit import kernel
from landau_mpi.pairs.group import Group
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.lockstep import Steps, in_lockstep
from landau_mpi.physics.averaged_kernel import averaged_kernel

# Whatever the partner's shape, the next order has a factor of about this.
_ODDEST = 0.3


@dataclass(frozen=True)
class _Partner:
    """Its own offsets c and scores g about their means, and the means of c⊗c and g⊗c.

    `spread` is the variance of the Maxwellian that has its ⟨|c|⁴⟩/⟨|c|²⟩.
    """

    density: float
    drift: Floats
    mean_score: Floats
    offsets: Floats
    scores: Floats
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
        c = first.velocities - partner.drift[:, np.newaxis]
        squares = np.maximum(squared_lengths(c), (1e-8 * first.spacing) ** 2)
        spacing = first.frame.spacing_at(partner.drift) if first.frame else first.spacing
        kernels = averaged_kernel(d, self.gamma, squares, partner.spread, spacing)
        moments = partner.density, partner.mean_score, partner.covariance, partner.virial
        rates, mine = _rates_kernel(d)(c, squares, first.scores, first.weights, kernels, *moments)
        sums = (yield mine).sum(axis=0)
        recoil = sums[-1][:, np.newaxis] / (partner.density or 1.0)
        return rates, sums[d:-1] @ partner.offsets - sums[:d] @ partner.scores - recoil

    def error(self, first: Group, second: Group) -> float:
        """About the share of the rates that is left out.

        The next order in the partner's velocities is its spread over the mean square distance. It
        is made good for a Maxwellian, so it counts by how far the partner is, or may get, from one.
        """
        (partner,) = in_lockstep(self.ranks, [_partner(second)])
        squares = squared_lengths(first.velocities - partner.drift[:, np.newaxis])
        squares += partner.spread + first.local_spacings() ** 2 / 4
        mean, density = self.ranks.sum([first.weights @ (1 / squares), first.weights.sum()])
        ratio = partner.spread * mean / (density or 1.0)
        variances = np.linalg.eigvalsh(partner.covariance)
        oddness = np.abs(variances - partner.spread).max() / (partner.spread or 1.0)
        return float(ratio * min(min(ratio, second.exposure) + oddness, _ODDEST))


def _partner(group: Group) -> Steps[_Partner]:
    v, w, d = group.velocities, group.weights, group.dimension
    sums = (yield np.array([w.sum(), *v @ w, *group.scores @ w])).sum(axis=0)
    density, w = float(sums[0]), w / (sums[0] or 1.0)
    drift, mean_score = sums[1:].reshape(2, d) / (density or 1.0)
    c, g = v - drift[:, np.newaxis], group.scores - mean_score[:, np.newaxis]
    sums = np.full((2 * d + 1, d), w @ squared_lengths(c) ** 2)
    sums[:d], sums[d:-1] = weighted_products(c, c, w), weighted_products(g, c, w)
    sums = (yield sums).sum(axis=0)
    spread = float(sums[-1, 0] / (d + 2) / (np.trace(sums[:d]) or 1.0))
    return _Partner(density, drift, mean_score, c, g, sums[:d], sums[d:-1], spread)


@cache
def _rates_kernel(d: int) -> Callable[..., tuple[Floats, Floats]]:
    @kernel
    def wide_rates(
        c: Floats,
        squares: Floats,
        scores: Floats,
        w: Floats,
        kernels: Floats,
        density: float,
        mean_score: Floats,
        covariance: Floats,
        virial: Floats,
    ) -> tuple[Floats, Floats]:
        """The wide group's rates; and Σ w p (|c|² I − c⊗c), that times `slope`, and Σ w rate."""
        rates, sums = np.empty(c.shape), np.zeros((2 * d + 1, d))
        spread = pressure = 0.0
        for a in range(d):
            spread, pressure = spread + covariance[a, a], pressure + virial[a, a]
        for i in range(len(w)):
            p, inverse = kernels[0, i] / (d - 1), 1 / squares[i]
            # The traces of the covariance and the virial in the plane across c.
            slope, spread_across, pressure_across = 0.0, spread, pressure
            for a in range(d):
                slope += c[a, i] * (scores[a, i] - mean_score[a]) * inverse
                for b in range(d):
                    spread_across -= c[a, i] * c[b, i] * inverse * covariance[a, b]
                    pressure_across -= c[a, i] * c[b, i] * inverse * virial[a, b]
            turning = p * spread * ((d - 1) / d) + kernels[1, i] * squares[i]
            radial = p * (slope * spread_across - pressure_across) - turning * slope
            for a in range(d):
                rate = -density * (turning * (scores[a, i] - mean_score[a]) + radial * c[a, i])
                rates[a, i] = rate
                sums[2 * d, a] += w[i] * rate
                for b in range(d):
                    across = w[i] * p * ((squares[i] if a == b else 0.0) - c[a, i] * c[b, i])
                    sums[a, b] += across
                    sums[d + a, b] += across * slope
        return rates, sums

    return wide_rates
