"""Density, drift and temperature of weighted particles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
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
        return float(self.variances.mean())

    @property
    def is_cold(self) -> bool:
        """Whether the spread is no more than the round-off of the drift."""
        return not self.variance > _ROUND_OFF * float(self.drift @ self.drift)


def moments_of(ranks: Ranks, velocities: Floats, weights: Floats) -> Moments:
    return moments_of_each(ranks, [(velocities, weights)])[0]


def moments_of_each(ranks: Ranks, groups: Sequence[tuple[Floats, Floats]]) -> list[Moments]:
    """For several groups of velocities and weights, with one collective."""
    by_rank = ranks.stack([_own_moments(*group) for group in groups])
    return [_joined(*rows.transpose(1, 0, 2)) for rows in by_rank.swapaxes(0, 1)]


def _own_moments(velocities: Floats, weights: Floats) -> Floats:
    """In four rows: Σ w, a centre near the mean, and Σ w c and Σ w c² about that centre."""
    density, momentum, _ = _power_sums(velocities, weights, np.zeros(len(velocities))).sum(axis=-1)
    # A second pass about the mean: a cold, fast beam would lose its temperature to cancellation.
    center = momentum / (density[0] or 1.0)
    _, first, second = _power_sums(velocities, weights, center).sum(axis=-1)
    return np.array([density, center, first, second])


def _joined(densities: Floats, centers: Floats, firsts: Floats, seconds: Floats) -> Moments:
    """Each argument has a row for each rank. The sums are moved to the heaviest rank's centre."""
    density, origin = float(densities[:, 0].sum()), centers[densities[:, 0].argmax()]
    if not density > 0:
        return Moments(0.0, np.zeros(len(origin)), np.zeros(len(origin)))
    apart = centers - origin
    offset = (firsts + densities * apart).sum(axis=0) / density
    spread = (seconds + apart * (2 * firsts + densities * apart)).sum(axis=0) / density
    return Moments(density, origin + offset, np.maximum(spread - offset**2, 0.0))


def covariance_of(
    ranks: Ranks, velocities: Floats, weights: Floats
) -> tuple[float, Floats, Floats]:
    """Σ w, the mean velocity and the covariance matrix. Each rank sums about its own mean."""
    d, own = len(velocities), weights.sum()
    center = velocities @ weights / (own or 1.0)
    mine = np.vstack([[own] * d, center, _central_sums(velocities, weights, center).sum(axis=-1)])
    densities, centers, firsts, *seconds = ranks.stack(mine).transpose(1, 0, 2)
    density = float(densities[:, 0].sum())
    # About the heaviest rank's mean, so that a cold, fast beam keeps its temperature.
    origin = centers[densities[:, 0].argmax()]
    apart = centers - origin
    offset = (densities * apart + firsts).sum(axis=0) / (density or 1.0)
    spread = np.sum(seconds, axis=1) + (densities * apart + firsts).T @ apart + apart.T @ firsts
    return density, origin + offset, spread / (density or 1.0) - np.outer(offset, offset)


def gaussian_entropy(variance: float, dimension: int) -> float:
    """∫ f log f of a Maxwellian of unit density."""
    return -dimension / 2 * math.log(2 * math.pi * math.e * variance) if variance > 0 else 0.0


def mixture(parts: Sequence[Moments], factors: Sequence[float] | None = None) -> Moments:
    """The moments of several groups as one, with the weights of each times its factor."""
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
def _central_sums(v: Floats, weights: Floats, center: Floats) -> Floats:
    """With c = v − center, Σ w c and then the rows of Σ w c⊗c, as (d + 1, d, blocks)."""
    sums = np.zeros((len(v) + 1, len(v), -(-len(weights) // _BLOCK)))
    for block in range(sums.shape[2]):
        part = slice(block * _BLOCK, (block + 1) * _BLOCK)
        for a in range(len(v)):
            for b in range(a + 1):
                w, x, y, first, second = weights[part], v[a][part], v[b][part], 0.0, 0.0
                middle_x, middle_y = center[a], center[b]
                for i in range(len(w)):
                    first += w[i] * (x[i] - middle_x)
                    second += w[i] * (x[i] - middle_x) * (y[i] - middle_y)
                sums[0, a, block] = first
                sums[1 + a, b, block] = sums[1 + b, a, block] = second
    return sums


@kernel
def _power_sums(v: Floats, weights: Floats, center: Floats) -> Floats:
    """Σ w (v − center)^k for k = 0, 1, 2, as (3, d, blocks)."""
    sums = np.zeros((3, len(v), -(-len(weights) // _BLOCK)))
    for block in range(sums.shape[2]):
        part = slice(block * _BLOCK, (block + 1) * _BLOCK)
        for axis in range(len(v)):
            w, x, middle = weights[part], v[axis][part], center[axis]
            zeroth = first = second = 0.0
            for i in range(len(w)):
                zeroth += w[i]
                first += w[i] * (x[i] - middle)
                second += w[i] * (x[i] - middle) ** 2
            sums[0, axis, block], sums[1, axis, block], sums[2, axis, block] = zeroth, first, second
    return sums
