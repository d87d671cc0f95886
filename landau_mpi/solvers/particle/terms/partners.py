"""Collisions with Maxwellians, in closed form: of particles with them, and among them."""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.jit.lanes import LANES, splat, total
from landau_mpi.jit.vectors import (
    dot,
    load_columns,
    load_or_zero,
    load_some,
    offsets,
    plus_scaled,
    scaled,
    store_columns,
)
from landau_mpi.physics.averaged_kernel import averaged_kernel, averaged_kernel_of_each
from landau_mpi.solvers.particle.lattice.frames import squared_distances
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.state import Parts
from landau_mpi.solvers.particle.terms.term import Stage


class MaxwellianPartners:
    """Each Maxwellian takes up the momentum and energy that its partners lose."""

    def __init__(self, model: Model) -> None:
        self._model, self._gamma = model, model.scheme.pairs.gamma

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        maxwellians = [index for index, m in stage.state.maxwellians.items() if m.density > 0]
        if not maxwellians:
            return
        kinetic = [index for index, species in enumerate(self._model.species) if species.is_kinetic]
        pairs = [pair for pair in product(kinetic, maxwellians) if stage.strengths[pair]]
        mine = [self._with_particles(stage, rates, a, b) for a, b in pairs]
        if not self._model.has_recoil:
            return
        # What each Maxwellian (row) gets from each species, per volume: a force, then a heat.
        count, d = rates.drifts.shape
        gifts = np.zeros((count, count, d + 1))
        for (a, b), sums in zip(pairs, stage.ranks.sum(mine) if pairs else (), strict=True):
            gifts[b, a] = -sums
        if len(maxwellians) > 1:
            gifts[np.ix_(maxwellians, maxwellians)] = self._with_each_other(stage, maxwellians)
        for index in maxwellians:
            self._give(stage, rates, index, gifts[index])
        for a, b in pairs:
            rates.heating[a, b] -= rates.heating[b, a]

    def _with_particles(self, stage: Stage, rates: Parts, a: int, b: int) -> Floats:
        """Add to the particles' rates; return this rank's share of Σ w force and Σ w c·force."""
        particles, partner = stage.state.particles[a], stage.state.maxwellians[b]
        v, drift = np.ascontiguousarray(particles.velocities), partner.drift
        squares, spacing = squared_distances(v, drift), stage.frames[a].spacing_at(drift)
        kernels = averaged_kernel(len(v), self._gamma, squares, partner.variance, spacing)
        strength = float(stage.strengths[a, b]) * partner.density
        constants = strength, particles.mass, self._model.species[b].mass, partner.variance
        arrays = map(np.ascontiguousarray, (stage.scores[a], particles.weights, kernels))
        return _force_kernel(len(v))(v, drift, *arrays, rates.velocities[a], *map(float, constants))

    def _with_each_other(self, stage: Stage, indices: list[int]) -> Floats:
        """The gifts of all pairs at once. Between a species and itself they come out as zero."""
        members = [(self._model.masses[k], stage.state.maxwellians[k]) for k in indices]
        mass, density, variance = np.array([(m, x.density, x.variance) for m, x in members]).T
        own_mass, own_variance = mass[:, np.newaxis], variance[:, np.newaxis]
        drifts = np.array([moments.drift for _, moments in members])
        apart, spread, d = drifts[:, np.newaxis] - drifts, own_variance + variance, len(drifts.T)
        square = (apart**2).sum(axis=-1)
        scale = stage.strengths[np.ix_(indices, indices)] * np.outer(density, density)
        p, r = scale * averaged_kernel_of_each(d, self._gamma, square, spread)
        friction, trace = p * (1 / own_mass + 1 / mass), d * spread * p + (d - 1) * square * r
        exchange = trace * (variance / own_mass - own_variance / mass)
        heat = (friction * square * own_variance + exchange) / spread
        return np.dstack([-friction[..., np.newaxis] * apart, heat])

    def _give(self, stage: Stage, rates: Parts, index: int, gifts: Floats) -> None:
        moments, whole = stage.state.maxwellians[index], gifts.sum(axis=0)
        mass = self._model.species[index].mass * moments.density
        rates.drifts[index] += whole[:-1] / mass
        rates.variances[index] += 2 * whole[-1] / (len(moments.drift) * mass)
        if stage.ranks.is_root:
            rates.heating[index] += gifts[:, -1] + gifts[:, :-1] @ moments.drift


@cache
def _force_kernel(d: int) -> Callable[..., Floats]:
    @kernel
    def add_force(
        v: Floats,
        drift: Floats,
        scores: Floats,
        weights: Floats,
        kernels: Floats,
        rates: Floats,
        strength: float,
        mass: float,
        partner_mass: float,
        variance: float,
    ) -> Floats:
        """dv/dt = −(B n/m) Ā(c) (F/m + c/T), where Ā is the kernel averaged over the partner."""
        per_mass, per_partner_mass, w = 1 / mass, 1 / partner_mass, weights.reshape(1, len(weights))
        forces, power = (splat(0.0), splat(0.0), splat(0.0)), splat(0.0)
        for i in range(0, len(weights), LANES):
            p, r = load_some(kernels, 0, i), load_some(kernels, 1, i)
            offset, score = offsets(d, v, i, drift), load_columns(d, scores, i)
            square, along = dot(d, offset, offset), dot(d, offset, score)
            diffusion = -strength * (p * variance + r * square) * per_mass
            drag = -strength * (p * per_partner_mass - r * along * per_mass)
            force = plus_scaled(scaled(diffusion, score), drag, offset)
            store_columns(d, rates, i, plus_scaled(load_columns(d, rates, i), per_mass, force))
            weight = load_or_zero(w, 0, i)
            forces = plus_scaled(forces, weight, force)
            power += weight * (diffusion * along + drag * square)
        sums = np.full(d + 1, total(power))
        for a in range(d):
            sums[a] = total(forces[a])
        return sums

    return add_force
