"""Collisions with Maxwellians, in closed form: of particles with them, and among them."""

from collections.abc import Callable
from functools import cache
from itertools import combinations, product

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.frames import squared_lengths
from landau_mpi.jit import kernel
from landau_mpi.model.model import Model
from landau_mpi.model.state import Parts
from landau_mpi.model.terms.term import Stage
from landau_mpi.physics.averaged_kernel import averaged_kernel


class MaxwellianPartners:
    """Each Maxwellian takes up the momentum and energy that its partners lose."""

    account = None

    def __init__(self, model: Model) -> None:
        self._model, self._gamma = model, model.scheme.pairs.gamma

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        maxwellians = [index for index, m in stage.state.maxwellians.items() if m.density > 0]
        kinetic = [index for index, species in enumerate(self._model.species) if species.is_kinetic]
        pairs = [pair for pair in product(kinetic, maxwellians) if stage.strengths[pair]]
        mine = [self._with_particles(stage, rates, a, b) for a, b in pairs]
        for (a, b), sums in zip(pairs, stage.ranks.sum(mine) if pairs else (), strict=True):
            self._give(stage, rates, b, a, -sums[:-1], -sums[-1])
            rates.heating[a, b] -= rates.heating[b, a]
        for a, b in combinations(maxwellians, 2):
            self._with_each_other(stage, rates, a, b)

    def _with_particles(self, stage: Stage, rates: Parts, a: int, b: int) -> Floats:
        """Add to the particles' rates; return this rank's share of Σ w force and Σ w c·force."""
        particles, partner = stage.state.particles[a], stage.state.maxwellians[b]
        c = particles.velocities - partner.drift[:, np.newaxis]
        spacing = stage.frames[a].spacing_at(partner.drift)
        kernels = averaged_kernel(
            len(c), self._gamma, squared_lengths(c), partner.variance, spacing
        )
        strength = float(stage.strengths[a, b]) * partner.density
        constants = strength, particles.mass, self._model.species[b].mass, partner.variance
        arrays = c, stage.scores[a], particles.weights, kernels, rates.velocities[a]
        return _force_kernel(len(c))(*arrays, *map(float, constants))

    def _with_each_other(self, stage: Stage, rates: Parts, a: int, b: int) -> None:
        pair = [stage.state.maxwellians[k] for k in (a, b)]
        masses = np.take(self._model.masses, [a, b])
        variances, drift = np.array([m.variance for m in pair]), pair[0].drift - pair[1].drift
        d, variance, square = len(drift), variances.sum(), drift @ drift
        p, r = averaged_kernel(d, self._gamma, np.array([square]), variance)[:, 0]
        scale = stage.strengths[a, b] * pair[0].density * pair[1].density
        friction = scale * p * (1 / masses).sum()
        trace = scale * (d * variance * p + (d - 1) * square * r)
        exchange = trace * (variances[1] / masses[0] - variances[0] / masses[1]) / variance
        heats = friction * square * variances / variance + [exchange, -exchange]
        self._give(stage, rates, a, b, -friction * drift, heats[0])
        self._give(stage, rates, b, a, friction * drift, heats[1])

    def _give(
        self, stage: Stage, rates: Parts, index: int, giver: int, force: Floats, heat: float
    ) -> None:
        """Give a Maxwellian a force and a heat, both per volume."""
        moments = stage.state.maxwellians[index]
        mass = self._model.species[index].mass * moments.density
        rates.drifts[index] += force / mass
        rates.variances[index] += 2 * heat / (len(force) * mass)
        rates.heating[index, giver] += (heat + force @ moments.drift) * stage.ranks.is_root


@cache
def _force_kernel(d: int) -> Callable[..., Floats]:
    @kernel
    def add_force(
        c: Floats,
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
        sums, per_mass, per_partner_mass = np.zeros(d + 1), 1 / mass, 1 / partner_mass
        for i in range(len(weights)):
            p, r, square, along = kernels[0, i], kernels[1, i], 0.0, 0.0
            for a in range(d):
                square, along = square + c[a, i] ** 2, along + c[a, i] * scores[a, i]
            diffusion = -strength * (p * variance + r * square) * per_mass
            drag = -strength * (p * per_partner_mass - r * along * per_mass)
            for a in range(d):
                force = diffusion * scores[a, i] + drag * c[a, i]
                rates[a, i] += force * per_mass
                sums[a] += weights[i] * force
            sums[d] += weights[i] * (diffusion * along + drag * square)
        return sums

    return add_force
