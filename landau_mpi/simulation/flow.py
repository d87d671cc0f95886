"""The particles of all species as one system of ordinary differential equations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Particles
from landau_mpi.physics.moments import Moments, mixture, moments_of
from landau_mpi.score.entropy import Score
from landau_mpi.simulation.scheme import Scheme
from landau_mpi.simulation.stopwatch import Stopwatch
from landau_mpi.stepping.flow import Point


@dataclass(frozen=True)
class Evaluation(Point):
    scores: list[Score]


class ParticleFlow:
    """The `Flow` for one step from the given particles; it counts the rates that it evaluates.

    Arrays are (d, n), with the species side by side. `invariants` are the mass-weighted moments
    that the run began with.
    """

    def __init__(
        self,
        ranks: Ranks,
        scheme: Scheme,
        stopwatch: Stopwatch,
        species: Sequence[Particles],
        moments: Sequence[Moments],
        invariants: Moments,
    ) -> None:
        self._ranks, self._scheme, self._stopwatch = ranks, scheme, stopwatch
        self._species, self._moments, self._invariants = species, moments, invariants
        self._parts = [slice(*ends) for ends in pairwise(accumulate(map(len, species), initial=0))]
        self.evaluations = 0

    def moved(self, velocities: Floats) -> list[Particles]:
        return [
            replace(p, velocities=v)
            for p, v in zip(self._species, self.split(velocities), strict=True)
        ]

    def split(self, field: Floats) -> list[Floats]:
        return [np.ascontiguousarray(field[:, part]) for part in self._parts]

    def score(self, velocities: Floats) -> Floats:
        return join([score.gradient for score in self._scores(self.moved(velocities))])

    def rate(self, velocities: Floats, score: Floats | None = None) -> Floats:
        score = self.score(velocities) if score is None else score
        return self._rate(self.moved(velocities), self.split(score))

    def arrive(self, velocities: Floats) -> Evaluation:
        species = self.moved(velocities)
        scores = self._scores(species)
        rate = self._rate(species, [score.gradient for score in scores])
        density = sum(moments.density for moments in self._moments) or 1.0
        return Evaluation(velocities, rate, sum(s.potential for s in scores) / density, scores)

    def inner(self, a: Floats, b: Floats) -> float:
        return float(self._ranks.sum(np.einsum("ai,ai,i->", a, b, self._metric)))

    def energy_drift(self, velocities: Floats) -> float:
        thermal = self._invariants.variance
        return self._whole(velocities).variance / thermal - 1 if self._is_warm else 0.0

    def restore_invariants(self, velocities: Floats) -> Floats:
        now, target = self._whole(velocities), self._invariants
        if not (self._is_warm and now.variance > 0):
            return velocities
        stretch = math.sqrt(target.variance / now.variance) - 1
        change = stretch * (velocities - now.drift[:, np.newaxis])
        return velocities + (change + (target.drift - now.drift)[:, np.newaxis])

    @property
    def _is_warm(self) -> bool:
        """Whether the thermal energy is more than round-off."""
        return self._invariants.variance > 1e-16 * min(p.lattice.epsilon for p in self._species)

    @cached_property
    def _metric(self) -> Floats:
        """Every species counts alike, however rare or slow it is."""
        parts = []
        for p, moments in zip(self._species, self._moments, strict=True):
            # The box bounds the thermal speed, which one far stray could make as large as it likes.
            variance = min(moments.variance, (p.lattice.half_width / 3) ** 2) + p.lattice.epsilon
            parts.append(p.weights / (len(self._species) * moments.density * variance or math.inf))
        return join(parts)

    def _whole(self, velocities: Floats) -> Moments:
        return by_mass(self._species, species_moments(self._ranks, self.moved(velocities)))

    def _scores(self, species: Sequence[Particles]) -> list[Score]:
        with self._stopwatch("density and score"):
            return [self._scheme.entropy(particles) for particles in species]

    def _rate(self, species: Sequence[Particles], gradients: list[Floats]) -> Floats:
        self.evaluations += 1
        with self._stopwatch("pair sum"):
            return join(self._scheme.collisions.rates(species, gradients))


def join(fields: Sequence[Floats]) -> Floats:
    return fields[0] if len(fields) == 1 else np.concatenate(fields, axis=-1)


def species_moments(ranks: Ranks, species: Sequence[Particles]) -> list[Moments]:
    return [moments_of(ranks, particles.velocities, particles.weights) for particles in species]


def by_mass(species: Sequence[Particles], moments: Sequence[Moments]) -> Moments:
    """The moments of all the mass: its drift is the momentum's, and its variance the heat's."""
    return mixture(moments, [particles.mass for particles in species])
