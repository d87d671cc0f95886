"""Density, drift and temperature of weighted particles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.parallel import Ranks

# Sums are taken a block at a time, so that round-off does not grow with the number of particles.
_BLOCK = 2048
_ROUND_OFF = 1e-28


@dataclass(frozen=True)
class Moments:
    """Σ w; the mean velocity u; and along each axis Σ w (v − u)² / Σ w. All zero if Σ w is."""

    density: float
    drift: Floats
    variances: Floats

    @property
    def variance(self) -> float:
        return float(sum(self.variances.tolist()) / len(self.variances))

    def energy(self, mass: float) -> float:
        """In unit volume, with that of the drift."""
        return float(mass * self.density * (self.variances + self.drift**2).sum() / 2)

    def momentum(self, mass: float) -> Floats:
        return mass * self.density * self.drift

    @property
    def proper_drift(self) -> Floats:
        """The momentum over the mass of a particle that moves with the drift."""
        return self.drift

    def landmarks(self) -> Floats:
        """The (d, 2d) velocities that lie one thermal speed from the drift along each axis."""
        steps = np.diag(np.sqrt(self.variances))
        return np.vstack([self.drift + steps, self.drift - steps]).T

    def drift_variance(self, other: "Moments") -> float:
        """The square of the drift between the two, for each axis."""
        return math.dist(self.drift.tolist(), other.drift.tolist()) ** 2 / len(self.drift)

    @property
    def is_cold(self) -> bool:
        """Whether the spread is no more than the round-off of the drift."""
        return not self.variance > _ROUND_OFF * float(self.drift @ self.drift)


def moments_of(ranks: Ranks, velocities: Floats, weights: Floats) -> Moments:
    return moments_of_each(ranks, [(velocities, weights)])[0]


def moments_of_each(ranks: Ranks, groups: Sequence[tuple[Floats, Floats]]) -> list[Moments]:
    """For several groups of velocities and weights, with one collective."""
    by_rank, found = ranks.stack([central_sums(*group, False) for group in groups]), []
    for index in range(len(groups)):
        density, drift, covariance = joined_sums(np.ascontiguousarray(by_rank[:, index]))
        if not density > 0:
            density, drift, covariance = 0.0, np.zeros_like(drift), np.zeros_like(covariance)
        found.append(Moments(density, drift, np.maximum(covariance.diagonal(), 0.0)))
    return found


def covariance_of(
    ranks: Ranks, velocities: Floats, weights: Floats
) -> tuple[float, Floats, Floats]:
    """Σ w, the mean velocity and the covariance matrix. Each rank sums about its own mean."""
    return joined_sums(ranks.stack(central_sums(velocities, weights, True)))


@kernel
def higher_moments(v: Floats, weights: Floats, drift: Floats) -> Floats:
    """With c = v − u, Σ w c⁴ and then Σ w c² c, of this rank's particles."""
    sums, last = np.zeros(len(v) + 1), len(v) - 1
    fourth = along_x = along_y = along_last = 0.0
    for i in range(len(weights)):
        x, y, z = v[0, i] - drift[0], v[1, i] - drift[1], v[last, i] - drift[last]
        square = x * x + y * y + (last - 1) * z * z
        w = weights[i] * square
        fourth, along_x = fourth + w * square, along_x + w * x
        along_y, along_last = along_y + w * y, along_last + w * z
    sums[0], sums[1], sums[2], sums[-1] = fourth, along_x, along_y, along_last
    return sums


def gaussian_entropy(variance: float, dimension: int) -> float:
    """∫ f log f of a Maxwellian of unit density."""
    return -dimension / 2 * math.log(2 * math.pi * math.e * variance) if variance > 0 else 0.0


def mixture(parts: Sequence[Moments], factors: Sequence[float] | None = None) -> Moments:
    """The moments of several groups as one, with the weights of each times its factor."""
    if len(parts) == 1 and (density := parts[0].density * (factors or [1.0])[0]) > 0:
        return Moments(float(density), parts[0].drift, parts[0].variances)
    shares = np.array([part.density for part in parts]) * (factors or 1.0)
    if not shares.sum() > 0:
        return parts[0]
    fractions = shares / shares.sum()
    drift = fractions @ np.array([part.drift for part in parts])
    spreads = np.array([part.variances + (part.drift - drift) ** 2 for part in parts])
    return Moments(float(shares.sum()), drift, fractions @ spreads)


def final_temperature(species: Sequence[Moments], masses: Sequence[float]) -> float:
    """The one temperature of the equilibrium with these species' momentum and energy."""
    whole, particles = mixture(species, masses), sum(moments.density for moments in species)
    return whole.density * whole.variance / particles if particles > 0 else 0.0


@kernel
def central_sums(v: Floats, weights: Floats, mixed: bool) -> Floats:
    """With c = v less a centre near the mean, the rows Σ w, that centre, Σ w c, and Σ w c⊗c.

    Unless `mixed`, only the diagonal of the last is summed. Without the centre, a cold, fast beam
    would lose its temperature to cancellation.
    """
    d = len(v)
    sums = np.zeros((d + 3, d))
    for a in range(d):
        density, momentum, _ = _block_sums(weights, v[a], 0.0, v[a], 0.0)
        sums[0, a], sums[1, a] = density, momentum / (density or 1.0)
        for b in range(0 if mixed else a, a + 1):
            _, sums[2, a], second = _block_sums(weights, v[a], sums[1, a], v[b], sums[1, b])
            sums[3 + a, b] = sums[3 + b, a] = second
    return sums


@inlined
def _block_sums(
    weights: Floats, x: Floats, middle_x: float, y: Floats, middle_y: float
) -> tuple[float, float, float]:
    """Σ w, Σ w x and Σ w x y, with x and y from their middles."""
    sums = np.zeros(3)
    for start in range(0, len(weights), _BLOCK):
        part = slice(start, start + _BLOCK)
        w, some_x, some_y = weights[part], x[part], y[part]
        zeroth = first = second = 0.0
        for i in range(len(w)):
            zeroth += w[i]
            first += w[i] * (some_x[i] - middle_x)
            second += w[i] * (some_x[i] - middle_x) * (some_y[i] - middle_y)
        sums[0], sums[1], sums[2] = sums[0] + zeroth, sums[1] + first, sums[2] + second
    return sums[0], sums[1], sums[2]


@kernel
def joined_sums(by_rank: Floats) -> tuple[float, Floats, Floats]:
    """Σ w, the mean and the covariance, from each rank's `central_sums`.

    They are taken about the heaviest rank's centre, so that a cold beam keeps its temperature.
    """
    d, density, heaviest = by_rank.shape[2], 0.0, 0
    for rank in range(len(by_rank)):
        density += by_rank[rank, 0, 0]
        heaviest = rank if by_rank[rank, 0, 0] > by_rank[heaviest, 0, 0] else heaviest
    origin, mean, covariance = by_rank[heaviest, 1], np.zeros(d), np.zeros((d, d))
    for rank, a in np.ndindex(len(by_rank), d):
        sums = by_rank[rank]
        apart = sums[1, a] - origin[a]
        first = sums[0, 0] * apart + sums[2, a]
        mean[a] += first / (density or 1.0)
        for b in range(d):
            moved = first * (sums[1, b] - origin[b]) + apart * sums[2, b]
            covariance[a, b] += (sums[3 + a, b] + moved) / (density or 1.0)
    for a, b in np.ndindex(d, d):
        covariance[a, b] -= mean[a] * mean[b]
    for a in range(d):
        mean[a] += origin[a]
    return density, mean, covariance
