"""The entropy in a species' own frame: that of the positions x, less n log of the cell's volume.

The frame moves with the mean and the covariance, and the score is the gradient through them too.
That makes ⟨F⟩ = 0 and ⟨F⊗(v − u)⟩ = −I, as for the true score, whatever the mollifier.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.functions import LOG2_E, log2
from landau_mpi.jit.lanes import LANES, load, splat, store
from landau_mpi.jit.matrices import principal_axes, summed
from landau_mpi.jit.vectors import (
    aligned_zeros,
    dot,
    load_columns,
    load_or_zero,
    offsets,
    plus_scaled,
    scaled,
    store_some,
    times,
    totals,
)
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.lockstep import Steps, by_itself, in_lockstep
from landau_mpi.physics.moments import central_sums, gaussian_entropy, joined_sums
from landau_mpi.solvers.particle.lattice.frames import (
    Frame,
    stretches,
    weighted_products,
    weighted_sum,
)
from landau_mpi.solvers.particle.lattice.particles import Chart, Lattice, Particles
from landau_mpi.solvers.particle.score import quintic
from landau_mpi.solvers.particle.score.compact import CompactScore
from landau_mpi.solvers.particle.score.entropy import Entropy, Score

_EVERYONE = np.empty(0)


@dataclass(frozen=True)
class Whitening:
    """The mean, and the covariance's root as `widths` along the columns of `axes`."""

    density: float
    mean: Floats
    widths: Floats
    axes: Floats

    def root(self, power: int) -> Floats:
        """Σ^(power/2)."""
        return self.axes * self.widths**power @ self.axes.T

    def frame(self, chart: Chart) -> Frame:
        (center, matrix), widths, axes = chart.arrays, self.widths, self.axes
        center = self.mean + axes.dot(widths * center.dot(axes))
        variance = float(widths.dot(widths)) / len(widths)
        return Frame(center, matrix.dot((axes / widths).dot(axes.T)), chart.grading, variance)


def whitening_of(ranks: Ranks, particles: Particles) -> Whitening:
    return by_itself(ranks, _whitening(particles))


def _whitening(particles: Particles) -> Steps[Whitening]:
    assert particles.chart is not None
    by_rank = yield central_sums(particles.velocities, _crowd(particles), True)
    density, mean, covariance = joined_sums(by_rank)
    if not math.isfinite(covariance.trace()):
        raise RunError(f"the velocities of {particles.name} are no longer finite")
    variances, axes = principal_axes(covariance)
    widths = [math.sqrt(variance + particles.chart.floor) or 1.0 for variance in variances.tolist()]
    return Whitening(density, mean, np.array(widths), axes)


def skew_defect(ranks: Ranks, particles: Particles, score: Floats) -> float:
    """The size of ⟨F⊗y⊗y⟩ in whitened velocities y. For the true score of any f it is zero."""
    whitening = whitening_of(ranks, particles)
    y = whitening.root(-1) @ (particles.velocities - whitening.mean[:, np.newaxis])
    weights, in_y = _crowd(particles) / (whitening.density or 1.0), whitening.root(1) @ score
    return float(np.linalg.norm(ranks.sum([weighted_products(y, y, weights * f) for f in in_y])))


def frame_of(ranks: Ranks, particles: Particles) -> Frame:
    """Where a species' lattice lies now, be it fixed or its own."""
    if particles.chart is not None:
        return whitening_of(ranks, particles).frame(particles.chart)
    return _fixed_frame(particles.lattice)


@lru_cache(maxsize=64)
def _fixed_frame(lattice: Lattice) -> Frame:
    return Frame(np.array(lattice.center), np.eye(lattice.dimension) / lattice.spacing)


def charted(ranks: Ranks, particles: Particles, frame: Frame) -> Particles:
    """The particles, with a chart that puts their lattice in this frame now."""
    chart = particles.chart or Chart([], [])
    whitening = whitening_of(ranks, replace(particles, chart=chart))
    matrix = frame.matrix @ whitening.root(1)
    center = whitening.root(-1) @ (frame.center - whitening.mean)
    chart = replace(chart, matrix=matrix.tolist(), center=center.tolist(), grading=frame.grading)
    return replace(particles, chart=chart)


@dataclass(frozen=True)
class OwnFrameEntropy:
    """Takes the entropy `on_lattice` in the coordinates of each species' chart.

    The species that are named in `compact` fill a box, and take the quicker `on_box` unless their
    mollifier is narrower than its spline.
    """

    ranks: Ranks
    on_lattice: Entropy
    on_box: CompactScore
    compact: Collection[str] = ()

    def __call__(self, particles: Particles) -> Score:
        return by_itself(self.ranks, self._steps(particles))

    def of_each(self, species: Sequence[Particles]) -> list[Score]:
        """Several species share their collectives."""
        return in_lockstep(self.ranks, [*map(self._steps, species)])

    def of_maxwellian(self, variance: float, epsilon: float, dimension: int) -> float:
        return gaussian_entropy(variance, dimension)

    def _steps(self, particles: Particles) -> Steps[Score]:
        v, chart, d = particles.velocities, particles.chart, len(particles.velocities)
        assert chart is not None
        whitening = yield from _whitening(particles)
        frame, n = whitening.frame(chart), whitening.density
        if not n > 0:
            return Score(np.zeros_like(v), np.zeros(len(particles)), 0.0, 0.0, frame=frame)
        # With unit density, no logarithm underflows however rare the species is.
        weights, x = particles.weights / n, frame.positions(v)
        in_x, logs, own_entropy = yield from self._in_frame(particles.moved(x, weights))
        arrays = v, weights[np.newaxis], in_x, frame.center, frame.matrix
        rows, mine = _from_frame_kernel(d)(*map(np.ascontiguousarray, arrays), float(frame.grading))
        # The entropy travels in an entry that nothing else needs.
        mine[d, 0] = own_entropy
        by_rank = yield mine
        log_unit = math.log(n) - d * math.log(frame.spacing)
        shares = _is_in_crowd(particles) if chart.strays else _EVERYONE
        place = whitening.widths, whitening.axes, frame.center, whitening.mean
        mean_log = _finish(rows, v, by_rank, place, shares, logs, log_unit)
        bias = _bias(self.on_lattice, particles.lattice.epsilon, chart.variances)
        entropy = n * (mean_log - bias)
        return Score(rows[:d], rows[d], entropy, entropy, frame=frame)

    def _in_frame(self, particles: Particles) -> Steps[tuple[Floats, Floats, float]]:
        """The score in x, the estimate of log f, and this rank's share of the entropy."""
        if particles.name in self.compact and particles.lattice.epsilon > 0.99 * quintic.VARIANCE:
            rows = yield from self.on_box.steps(particles)
            return rows[:-1], rows[-1], weighted_sum(rows[-1], particles.weights)
        found = self.on_lattice(particles)
        return found.gradient, found.log_density, found.entropy * self.ranks.is_root


@lru_cache(maxsize=64)
def _bias(entropy: Entropy, epsilon: float, variances: tuple[float, ...]) -> float:
    """What the mollifier adds to a Gaussian's entropy: a constant between remaps."""
    return sum(entropy.of_maxwellian(x, epsilon, 1) - gaussian_entropy(x, 1) for x in variances)


def _is_in_crowd(particles: Particles) -> Floats:
    assert particles.chart is not None
    return np.where(np.isin(particles.ids, particles.chart.strays), 0.0, 1.0)


def _crowd(particles: Particles) -> Floats:
    """The weights, with zero for strays."""
    has_strays = particles.chart is not None and particles.chart.strays
    return particles.weights * _is_in_crowd(particles) if has_strays else particles.weights


@cache
def _from_frame_kernel(d: int) -> Callable[..., tuple[Floats, Floats]]:
    @kernel
    def from_frame(
        v: Floats, weights: Floats, in_x: Floats, center: Floats, matrix: Floats, grading: float
    ) -> tuple[Floats, Floats]:
        """From the score in x to rows of F, with the frame held still, and log of a cell's growth.

        Also the weighted sums of these rows, times each axis of v − center and times one.
        """
        rows, sums = np.empty((d + 1, v.shape[1])), aligned_zeros((d + 1) ** 2 * LANES)
        back = matrix.T.copy()
        for i in range(0, v.shape[1], LANES):
            c, score = offsets(d, v, i, center), load_columns(d, in_x, i)
            log_volume = splat(0.0)
            if grading:
                z = times(d, matrix, c)
                along, across, excess = stretches(grading**2 * dot(d, z, z))
                radial = excess * (dot(d, z, score) + (d - 1) / across) + along * along
                score = plus_scaled(scaled(across, score), -(grading**2) * radial, z)
                log_volume = log2(along * (across * across if d == 3 else across)) * (-1 / LOG2_E)
            score = times(d, back, score)
            w = load_or_zero(weights, 0, i)
            for a in range(d + 1):
                value = score[a] if a < d else log_volume
                store_some(rows, a, i, value)
                for b in range(d + 1):
                    at = (a * (d + 1) + b) * LANES
                    store(sums, at, load(sums, at) + w * value * (c[b] if b < d else splat(1.0)))
        return rows, totals(d + 1, sums)

    return from_frame


@inlined
def _pull(sums: Floats, widths: Floats, axes: Floats, center: Floats, mean: Floats) -> Floats:
    """What the frame's motion takes from the score: a matrix for v − u, and a last column.

    `sums` has ⟨F⊗(v − center)⟩ and ⟨F⟩ with the frame held still. Along the principal axes, the
    derivative of Σ^(−1/2) by Σ_ab is −1/(σ_a σ_b (σ_a + σ_b)).
    """
    d = len(mean)
    virial, pull = np.zeros((d, d)), np.zeros((d, d + 1))
    for a, b, p, q in np.ndindex(d, d, d, d):
        virial[a, b] += axes[p, a] * (sums[p, q] + sums[p, d] * (center[q] - mean[q])) * axes[q, b]
    for a, b, p, q in np.ndindex(d, d, d, d):
        by_root = widths[a] * (virial[a, b] + (a == b)) + widths[b] * (virial[b, a] + (a == b))
        scale = widths[a] * widths[b] * (widths[a] + widths[b])
        pull[p, q] += axes[p, a] * by_root / scale * axes[q, b]
    for a in range(d):
        pull[a, d] = sums[a, d]
    return pull


@kernel
def _finish(
    rows: Floats,
    v: Floats,
    by_rank: Floats,
    place: tuple[Floats, Floats, Floats, Floats],
    shares: Floats,
    logs: Floats,
    unit: float,
) -> float:
    """Turn the rows into F and log f, and return ⟨log f⟩, given each rank's sums of them.

    `place` is as for `_pull`. If there are `shares`, the frame follows only those.
    """
    (d, count), sums = v.shape, summed(by_rank)
    pull, mean, taken = _pull(sums, *place), place[-1], np.empty(count)
    for a in range(d):
        taken[:] = pull[a, d]
        for b in range(d):
            factor, middle = pull[a, b], mean[b]
            for i in range(count):
                taken[i] += factor * (v[b, i] - middle)
        for i in range(count):
            rows[a, i] -= taken[i] * shares[i] if len(shares) else taken[i]
    for i in range(count):
        rows[d, i] = logs[i] - rows[d, i] + unit
    return float(sums[d, 0] - sums[d, d] + unit)
