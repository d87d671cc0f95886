"""A source. Its births add to the weights of the particles that are there, so none are made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.parallel.lockstep import by_itself
from landau_mpi.physics.averaged_kernel import averaged_kernel
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.particle.lattice.frames import squared_lengths, weighted_products
from landau_mpi.solvers.particle.score.compact import CompactScore
from landau_mpi.solvers.particle.score.occupied import Distribution
from landau_mpi.solvers.particle.species import Source, Species
from landau_mpi.solvers.particle.state import Parts
from landau_mpi.solvers.particle.terms.term import Stage

# The share of a species' variance to which a cold source is widened, at most.
_WIDEST = 0.15
# In those variances, the squared distance within which the excess of its energy is taken back.
_NEAR = 6.0
# Particles that would get under this share of the births get none.
_FAINT = 1e-16


def widening(stage: Stage, index: int, species: Sequence[Species], gamma: float) -> float:
    """The factor by which a cold source may be widened, since its births would soon be as wide.

    Particles would otherwise part there at a rate that has no bound. It stays narrow beside the
    species, beside the way that births diffuse while it is renewed, and the way before they slow.
    """
    own, source, masses = stage.moments[index], species[index].source, [s.mass for s in species]
    assert source
    born, diffusion, friction, drag = source.moments, 0.0, 0.0, 0 * own.drift
    for strength, mass, other in zip(stage.strengths[index], masses, stage.moments, strict=True):
        if strength * other.density * other.variance > 0:
            c, variance = born.drift - other.drift, other.variance + born.variance
            p = averaged_kernel(len(c), gamma, np.array([c @ c]), variance)[0, 0]
            rate = strength * other.density * p / (masses[index] * mass)
            diffusion += rate * other.variance * mass / masses[index]
            friction, drag = friction + rate, drag + rate * c
    if not (diffusion > 0 and born.variance > 0 and own.density > 0):
        return 1.0
    reach = float(diffusion / (friction + drag @ drag / diffusion + born.density / own.density))
    return math.sqrt(max(_WIDEST * min(reach, own.variance) / born.variance, 1.0))


def as_felt(stage: Stage, index: int, species: Sequence[Species], gamma: float) -> Source | None:
    """All of a species' sources, as the lattice must cover them."""
    if source := species[index].source:
        return source.widened(widening(stage, index, species, gamma), source.moments.drift)
    return None


@dataclass(frozen=True)
class Births:
    """dw_i/dt = S(v_i) V_i, where V_i is one over the number of particles in unit volume."""

    index: int
    source: Source
    species: Sequence[Species]
    gamma: float
    changes = "births"

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        """If the source is widened, particles are drawn in by as much, so no moment changes."""
        now, whole = self._now(stage), self.species[self.index].source
        if not (whole and now.moments.density):
            return
        factor = widening(stage, self.index, self.species, self.gamma)
        felt = now.widened(factor, whole.moments.drift) if factor > 1 else now
        self._add_births(stage, rates, felt)
        if factor > 1:
            rates.velocities[self.index] += self._drawn_in(stage, now.moments, felt.moments)

    def _drawn_in(self, stage: Stage, true: Moments, felt: Moments) -> Floats:
        """A flow near the source that makes up the momentum and energy of the true one."""
        p = stage.state.particles[self.index]
        c = p.velocities - felt.drift[:, np.newaxis]
        near = 1 / (1 + squared_lengths(c) / (_NEAR * felt.variance)) ** 3
        w = p.weights * near
        zeroth, first, second = stage.ranks.sum([np.full(len(c), w.sum()), c @ w, c**2 @ w])
        shift = true.drift - felt.drift
        growth = (true.variances + shift**2 - felt.variances) / 2
        slope = (growth - shift * first / zeroth) / (second - first**2 / zeroth)
        constant = (shift - slope * first) / zeroth
        return true.density * near * (constant[:, np.newaxis] + slope[:, np.newaxis] * c)  # type: ignore[no-any-return]

    def _add_births(self, stage: Stage, rates: Parts, source: Source) -> None:
        """They are tilted to the source's own density, drift and covariance."""
        ranks, wanted = stage.ranks, source.moments
        births = births_by_volume(stage, self.index, source.f)
        near = np.flatnonzero(births > _FAINT * wanted.density)
        v, births = stage.state.particles[self.index].velocities.take(near, axis=1), births[near]
        y = (v - wanted.drift[:, np.newaxis]) / np.sqrt(wanted.variances[:, np.newaxis])
        pairs = combinations_with_replacement(range(len(y)), 2)
        squares = [y[a] * y[b] - source.correlations[a, b] for a, b in pairs]
        basis = np.array([np.ones(len(births)), *y, *squares])
        overlaps = ranks.sum(weighted_products(basis, basis, births))
        if not overlaps[0, 0] > 0:
            raise RunError("the particles have all left a source; it needs remaps")
        tilt = np.linalg.lstsq(overlaps, np.eye(len(basis))[0])[0]
        births *= np.maximum(tilt @ basis, 0.0)
        rates.births(self.index)[near] += births * (wanted.density / ranks.sum(births.sum()))

    def _now(self, stage: Stage) -> Source:
        source, nodes, time = self.source, self.source.probes, stage.state.time
        if not (in_time := source.in_time):
            return source
        with stage.ranks.together():
            weights = in_time(nodes.velocities, time) * nodes.volumes
        v = np.ascontiguousarray(nodes.velocities)
        return Source.of(stage.ranks, lambda v: in_time(v, time), v, weights, nodes)


def births_by_volume(stage: Stage, index: int, f: Distribution) -> Floats:
    """S V. Its sum is the source's density only if the particles cover the source."""
    particles, frame = stage.state.particles[index], stage.frames[index]
    v = particles.velocities
    if index not in stage.volumes:
        counted = particles.moved(frame.positions(v), np.ones(v.shape[1]))
        steps = CompactScore(stage.ranks, 2).steps(counted)
        stage.volumes[index] = frame.cell_volumes(v) * np.exp(-by_itself(stage.ranks, steps)[-1])
    with stage.ranks.together():
        return f(v) * stage.volumes[index]
