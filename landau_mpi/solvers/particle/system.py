"""The sum of the terms, as one system of ordinary differential equations."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments, gaussian_entropy
from landau_mpi.solvers.particle.budget import Budget
from landau_mpi.solvers.particle.lattice.frames import Frame, weighted_dot
from landau_mpi.solvers.particle.lattice.particles import Particles
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.norm import Norm
from landau_mpi.solvers.particle.score.entropy import Entropy, Score
from landau_mpi.solvers.particle.score.own_frame import OwnFrameEntropy, frame_of
from landau_mpi.solvers.particle.state import BACKGROUNDS, Parts, State, StatePacking
from landau_mpi.solvers.particle.stepping.protocols import Point, StiffPart
from landau_mpi.solvers.particle.terms.collisions import Collisions
from landau_mpi.solvers.particle.terms.partners import MaxwellianPartners
from landau_mpi.solvers.particle.terms.term import Stage, species_moments
from landau_mpi.solvers.particle.time_scales import alone, rare_species, stiff_species
from landau_mpi.stopwatch import Stopwatch

# What one step may add to the entropy per particle: round-off, or for fixed steps a gross fault.
_ENTROPY_ROUND_OFF, _LARGEST_ENTROPY_RISE = 2e-15, 1e-3
_MORE_TERMS = 8.0  # since that entropy is a difference of larger sums
_LARGEST_ENERGY_DRIFT = 0.02


@dataclass(frozen=True)
class Rates:
    """The rate of all terms, and the rate at which collisions destroy entropy on this rank.

    `rare` has, by species, the share of `parts` that a step from here may hold constant.
    """

    parts: Parts
    dissipation: float
    rare: dict[int, Floats]


@dataclass(frozen=True)
class Evaluation(Point):
    """`potential` is the entropy whose gradient drives the collisions."""

    stage: Stage
    scores: list[Score]
    rates: Rates
    potential: float


@dataclass(frozen=True)
class Equations:
    """What lasts from step to step. Collisions under `rare_share` of a species' drag are rare."""

    ranks: Ranks
    model: Model
    entropy: Entropy
    collisions: Collisions
    stopwatch: Stopwatch
    rare_share: float


def _conditioning(stage: Stage) -> float:
    """How much more round-off the entropy has in frames that may be almost flat."""
    return _MORE_TERMS * max(float(f.spacings[-1] / f.spacings[0]) ** 2 for f in stage.frames)


def _maxwellian_score(particles: Particles, own: Moments) -> Score:
    """It has no particles, but an entropy."""
    if not (variance := own.variance) > 0:
        raise RunError(f"the temperature of {particles.name} is no longer positive")
    shape = gaussian_entropy(variance, len(own.drift))
    entropy = own.density * (math.log(own.density or 1.0) + shape)
    return Score(particles.velocities, particles.weights, entropy, entropy)


class ParticleSystem:
    """The `System` for one step from `start`; it counts the rates that it evaluates.

    Within the step, the species in `held` have these rates from their own collisions.
    """

    def __init__(
        self,
        equations: Equations,
        budget: Budget,
        start: State,
        moments: Sequence[Moments],
        held: Mapping[int, Floats] | None = None,
    ) -> None:
        self._equations, self._ranks, self._model = equations, equations.ranks, equations.model
        self._budget, self._start, self._moments = budget, start, moments
        weights_change = [species.weights_change for species in self._model.species]
        self.layout = StatePacking(start, weights_change, partial(self._model.baths_at, start.time))
        self._held, self.evaluations = held or {}, 0
        self._part: tuple[ParticleSystem, float] | None = None

    @property
    def further_work(self) -> float:
        """The rates of the stiff part, by their cost in whole ones."""
        return self._part[0].evaluations * self._part[1] if self._part else 0.0

    def gradient(self, time: float, vector: Floats) -> Floats:
        parts, scores = self.layout.zeros(), self._scores(self.layout.state(time, vector))
        for part, score in zip(parts.velocities, scores, strict=True):
            part[:] = score.gradient
        return parts.vector

    def rate(self, time: float, vector: Floats, gradient: Floats | None = None) -> Floats:
        state = self.layout.state(time, vector)
        if gradient is None:
            stage = self._stage_of(state, self._scores(state))
        else:
            stage = self.stage(state, self.layout.parts(gradient).velocities)
        rates, _ = self._collide(stage, self._held, ())
        self._drive(stage, rates)
        return rates.vector

    def evaluate(self, time: float, vector: Floats) -> Evaluation:
        state = self.layout.state(time, vector)
        scores = self._scores(state)
        stage = self._stage_of(state, scores)
        rates, potential = self.rates(stage), sum(score.potential for score in scores)
        return Evaluation(time, vector, rates.parts.vector, stage, scores, rates, potential)

    def stage(
        self, state: State, scores: Sequence[Floats], frames: Sequence[Frame | None] | None = None
    ) -> Stage:
        ranks, model = self._ranks, self._model
        known = zip(state.particles, frames or [None] * len(scores), strict=True)
        found = [frame or frame_of(ranks, p) for p, frame in known]
        return Stage(ranks, state, scores, found, model.evolving or model.strengths)

    def rates(self, stage: Stage) -> Rates:
        """With nothing held."""
        share = self._equations.rare_share
        kept = rare_species(self._model, stage, share) if share else ()
        rates, rare = self._collide(stage, {}, kept)
        dissipation = self._dissipation(stage, rates)
        self._drive(stage, rates)
        return Rates(rates, dissipation, rare)

    def _collide(
        self, stage: Stage, held: Mapping[int, Floats], kept: Collection[int]
    ) -> tuple[Parts, dict[int, Floats]]:
        self.evaluations += 1
        rates = self.layout.zeros()
        with self._equations.stopwatch("pair sum"):
            MaxwellianPartners(self._model).add_rates(stage, rates)
            return rates, self._equations.collisions.add_rates(stage, rates, held, kept)

    def _drive(self, stage: Stage, rates: Parts) -> None:
        """Hold the backgrounds, and add the drives."""
        for index, species in enumerate(self._model.species):
            if species.kind == "background" and self._model.has_recoil:
                rates.totals[BACKGROUNDS] -= self._maxwellian_power(stage.state, rates, index)
                rates.drifts[index] = rates.variances[index] = 0.0
        time = self._model.beside_jumps(self._start.time, stage.state.time)
        if time != stage.state.time:
            stage = replace(stage, state=replace(stage.state, time=time))
        for place, terms in enumerate(self._model.drives.values(), start=1):
            with self._equations.stopwatch("drives"):
                own = self.layout.zeros()
                for term in terms:
                    term.add_rates(stage, own)
                own.totals[place] = self._power(stage.state, own)
                rates.vector[:] += own.vector
                rates.absorbed[:] += own.absorbed

    def inner(self, a: Floats, b: Floats) -> float:
        return self._norm.inner(self.layout.parts(a), self.layout.parts(b))

    def size(self, error: Floats) -> float:
        return self._norm.size(self.layout.parts(error))

    def noise(self) -> Floats:
        parts = self.layout.zeros()
        self._norm.shake(parts)
        return parts.vector

    def stiff_part(self) -> StiffPart | None:
        stage = self.stage(self._start, [], self._frames)
        chosen, cost = stiff_species(self._model, stage)
        if not chosen:
            return None
        model, state = alone(chosen, self._model, stage)
        collisions = self._equations.collisions.among(chosen)
        equations = replace(self._equations, model=model, collisions=collisions)
        system = ParticleSystem(equations, self._budget, state, self._moments)
        self._part = system, cost
        entries, places = (one.layout.entries(chosen) for one in (self, system))
        key = sum(1 << index for index in chosen)
        return StiffPart(system, system.layout.vector(), entries, places, cost, key)

    def restore_budget(self, vector: Floats) -> Floats:
        end, parts = self.layout.state(self._start.time, vector), self.layout.parts(vector.copy())
        self._budget.restore(
            self._model, self._start, end, species_moments(self._ranks, end), parts
        )
        return parts.vector

    def objection(self, start: Evaluation, end: Evaluation, strict: bool) -> str | None:
        density = sum(moments.density for moments in self._moments) or 1.0
        if strict:
            # Very near equilibrium, a mesh's own error may raise it, whatever the step.
            least = self._ranks.sum([start.rates.dissipation, end.rates.dissipation]).min()
            allowed = _ENTROPY_ROUND_OFF * (density + abs(start.potential))
            allowed *= _conditioning(start.stage)
            allowed += 2 * (end.time - start.time) * max(-least, 0.0)
        else:
            allowed = _LARGEST_ENTROPY_RISE * density
            drift = self._budget.excess(self._model, end.stage.state, end.stage.moments)
            if not abs(drift) <= _LARGEST_ENERGY_DRIFT:
                return f"leave the energy off by {drift:.1%}"
        # A drive may add entropy.
        if not (self._model.is_driven or end.potential - start.potential <= allowed):
            return "raise the entropy"
        return None

    @cached_property
    def _frames(self) -> list[Frame]:
        return [frame_of(self._ranks, particles) for particles in self._start.particles]

    @cached_property
    def _norm(self) -> Norm:
        return Norm(self._ranks, self._model, self._start, self._moments, self._frames)

    def _scores(self, state: State) -> list[Score]:
        entropy, maxwellians = self._equations.entropy, state.maxwellians
        kinetic = [p for index, p in enumerate(state.particles) if index not in maxwellians]
        with self._equations.stopwatch("density and score"):
            if isinstance(entropy, OwnFrameEntropy):
                found = iter(entropy.of_each(kinetic))
            else:
                found = map(entropy, kinetic)
            return [
                _maxwellian_score(p, maxwellians[index]) if index in maxwellians else next(found)
                for index, p in enumerate(state.particles)
            ]

    def _stage_of(self, state: State, scores: Sequence[Score]) -> Stage:
        return self.stage(state, [s.gradient for s in scores], [s.frame for s in scores])

    def _dissipation(self, stage: Stage, rates: Parts) -> float:
        """−Σ w F·dv/dt, and on rank 0 each Maxwellian's heat over its temperature."""
        moving = zip(stage.scores, rates.velocities, stage.state.particles, strict=True)
        mine = -sum(weighted_dot(score, rate, p.weights) for score, rate, p in moving)
        for index, own in stage.state.maxwellians.items():
            warming = len(own.drift) / 2 * own.density * rates.variances[index] / own.variance
            mine += warming * self._ranks.is_root
        return float(mine)

    def _power(self, state: State, rates: Parts) -> float:
        """The rate at which the energy changes."""
        mine = 0.0
        for index, (p, rate) in enumerate(zip(state.particles, rates.velocities, strict=True)):
            mine += p.mass * weighted_dot(p.velocities, rate, p.weights)
            if self._model.species[index].weights_change:
                gain = rates.births(index) - rates.decay(index) * p.weights
                mine += p.mass / 2 * weighted_dot(p.velocities, p.velocities, gain)
        shared = sum(self._maxwellian_power(state, rates, index) for index in state.maxwellians)
        return float(self._ranks.sum(mine) + shared)

    def _maxwellian_power(self, state: State, rates: Parts, index: int) -> float:
        own = state.maxwellians[index]
        change = own.drift @ rates.drifts[index] + len(own.drift) / 2 * rates.variances[index]
        return float(self._model.species[index].mass * own.density * change)
