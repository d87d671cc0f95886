"""A smooth f for weighted particles: a sum of as many Gaussians as their noise lets one tell apart.

Gaussians are split in two while the Bayesian information criterion improves, and are fitted by
expectation-maximisation. So a sample of a Maxwellian gives one Maxwellian, with its whole tail.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from landau_mpi.arrays import Floats

# These bound the work, to a few seconds.
_MOST_GAUSSIANS, _MOST_PASSES, _TRIAL_PASSES = 48, 40, 10
# A shell gains little from its first splits, so splitting goes on for so many rounds without gain.
_PATIENCE = 2
# A variance under this share of the whole one is no width at all.
_FLAT = 1e-9
_POINTS_AT_ONCE = 2048


@dataclass(frozen=True)
class Gaussians:
    """k Gaussians: their densities (k), means (k, d) and covariances (k, d, d)."""

    densities: Floats
    means: Floats
    covariances: Floats

    def __call__(self, velocities: Floats) -> Floats:
        """Their sum at (d, n) velocities."""
        batches = np.array_split(velocities, velocities.shape[1] // _POINTS_AT_ONCE + 1, axis=1)
        return np.concatenate([np.exp(self.exponents @ monomials(v)).sum(axis=0) for v in batches])

    @cached_property
    def exponents(self) -> Floats:
        """For each, the factors of the `monomials` in its logarithm."""
        inverses = np.linalg.inv(self.covariances)
        linear = np.einsum("kab,kb->ka", inverses, self.means)
        widths = np.linalg.slogdet(2 * math.pi * self.covariances)[1]
        constant = np.log(self.densities) - (widths + (linear * self.means).sum(axis=1)) / 2
        return np.column_stack([constant, linear, inverses.reshape(len(linear), -1) / -2])

    def shares(self, terms: Floats) -> tuple[Floats, Floats]:
        """Each one's (k, n) share of the sum, and the sum's logarithm, at these `monomials`."""
        parts = self.exponents @ terms
        parts -= (largest := parts.max(axis=0))
        sums = np.exp(np.maximum(parts, -100.0, out=parts), out=parts).sum(axis=0)
        return np.divide(parts, sums, out=parts), largest + np.log(sums)


class _NoWidthError(Exception):
    """Many particles lie in one point, line or plane."""


def monomials(v: Floats) -> Floats:
    """Rows of 1, v and v⊗v."""
    return np.vstack([np.ones(v.shape[1]), v, *(v * row for row in v)])


def fewest_particles(dimension: int) -> int:
    """A Gaussian needs as many particles as it has parameters."""
    return (dimension + 1) * (dimension + 2) // 2


def fitted_gaussians(velocities: Floats, weights: Floats) -> Gaussians | None:
    """None if the particles are too few, or if many of them have no width in some direction."""
    d, w = len(velocities), weights / weights.sum()
    if 1 / (w @ w) < fewest_particles(d) + 0.5:
        return None
    mean, covariance = velocities @ w, np.cov(velocities, aweights=w, ddof=0)
    variances = np.linalg.eigvalsh(covariance)
    if not variances[0] > _FLAT * variances[-1]:
        return None
    root = np.linalg.cholesky(covariance)
    try:
        found = _best_fit(np.linalg.solve(root, velocities - mean[:, np.newaxis]), w)
    except _NoWidthError:
        return None
    means, covariances = mean + found.means @ root.T, root @ found.covariances @ root.T
    return Gaussians(found.densities * weights.sum(), means, covariances)


def _best_fit(y: Floats, w: Floats) -> Gaussians:
    """For points with unit weight, no mean and unit covariance."""
    count, terms = _worth(y, w), monomials(y)
    price = fewest_particles(len(y)) * math.log(count) / (2 * count)
    parts, best, best_value, failures = w[np.newaxis], None, -math.inf, 0
    while fit := _refined(terms, w, parts, _MOST_PASSES, price / 50):
        gaussians, parts, likelihood = fit
        failures += 1
        if (value := likelihood - price * len(parts)) > best_value:
            best, best_value, failures = gaussians, value, 0
        if failures == _PATIENCE or len(parts) == _MOST_GAUSSIANS:
            break
        gains, halves = zip(*(_best_split(terms, part) for part in parts), strict=True)
        order = np.argsort(gains)[::-1][: _MOST_GAUSSIANS - len(parts)]
        chosen = [k for k in order if gains[k] > max(gains) / 10]
        parts = np.vstack([np.delete(parts, chosen, axis=0), *(halves[k] for k in chosen)])
    assert best is not None
    return best


def _worth(y: Floats, w: Floats) -> float:
    """The number of random particles that are as noisy: far more, for those from a lattice.

    At every wave number beyond those of f itself, N random particles have the mean power 1/N.
    """
    directions = np.random.default_rng(0).normal(size=(32, len(y)))
    phases = (directions / np.linalg.norm(directions, axis=1, keepdims=True) @ y).astype(np.float32)
    waves = (k * phases for k in np.geomspace(3, 50, 9).tolist())
    powers = [np.mean((np.cos(x) @ w) ** 2 + (np.sin(x) @ w) ** 2) for x in waves]
    # The least of several estimates is too low by chance, but not by half.
    return float(1 / np.clip(2 * min(powers), 1e-6, w @ w))


def _refined(
    terms: Floats, w: Floats, parts: Floats, passes: int, settled: float
) -> tuple[Gaussians, Floats, float] | None:
    """From (k, n) parts of the weights: Gaussians, their parts, and the log-likelihood.

    Gaussians that are left with too few particles are given up.
    """
    d, likelihood = math.isqrt(len(terms)), -math.inf
    for _ in range(passes):
        sums = parts @ terms.T
        sums = sums[sums[:, 0] ** 2 > fewest_particles(d) * (parts @ w)]
        if not len(sums):
            return None
        densities, (means, seconds) = sums[:, 0], np.split(sums[:, 1:] / sums[:, :1], [d], axis=1)
        covariances = seconds.reshape(-1, d, d) - means[:, np.newaxis] * means[..., np.newaxis]
        if np.linalg.eigvalsh(covariances).min() < _FLAT:
            raise _NoWidthError
        gaussians = Gaussians(densities * (w.sum() / densities.sum()), means, covariances)
        parts, logs = gaussians.shares(terms)
        parts *= w
        last, likelihood = likelihood, float(w @ logs)
        if abs(likelihood - last) < settled:
            break
    return gaussians, parts, likelihood


def _best_split(terms: Floats, part: Floats) -> tuple[float, Floats]:
    """The gain of cutting a part across an axis, or into core and halo; and the two new parts."""
    best, halves = 0.0, np.zeros((2, len(part)))
    own = np.flatnonzero(part > 1e-3 * part.max())
    terms, w = terms.take(own, axis=1), part[own]
    if not (whole := _refined(terms, w, w[np.newaxis], 1, 0.0)):
        return best, halves
    variances, axes = np.linalg.eigh(whole[0].covariances[0])
    z = (axes / np.sqrt(variances)).T @ (terms[1 : len(axes) + 1] - whole[0].means.T)
    for side in (*z, (z**2).sum(axis=0) / len(z) - 1):
        first = (1 + np.tanh(2 * side)) / 2
        fit = _refined(terms, w, w * np.array([first, 1 - first]), _TRIAL_PASSES, 0.0)
        if fit and len(fit[1]) == 2 and fit[2] - whole[2] > best:
            best, halves[:, own] = fit[2] - whole[2], fit[1]
    return best, halves
