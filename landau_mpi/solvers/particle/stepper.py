"""The particle method from step to step: integrate, keep the particles fit, and measure."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.drives.drive import WAVES
from landau_mpi.problem.solver import Measurement
from landau_mpi.solvers.particle.budget import Budget, evolving_mass
from landau_mpi.solvers.particle.densities import box_of, density_on
from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.particle.measures import entropy_of, measure
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.score.entropy import Entropy
from landau_mpi.solvers.particle.state import State
from landau_mpi.solvers.particle.stepping import Integrator
from landau_mpi.solvers.particle.system import Equations, Evaluation, ParticleSystem
from landau_mpi.solvers.particle.terms.collisions import Collisions
from landau_mpi.solvers.particle.terms.diffusion import Diffusion
from landau_mpi.solvers.particle.terms.term import species_moments
from landau_mpi.solvers.particle.upkeep import extremes
from landau_mpi.solvers.particle.upkeep.losses import Losses, missed_rates
from landau_mpi.solvers.particle.upkeep.pace import Pace, held, steady_from
from landau_mpi.solvers.particle.upkeep.rebalancing import rebalanced
from landau_mpi.solvers.particle.upkeep.remaps import Remaps
from landau_mpi.solvers.particle.upkeep.reviews import Review
from landau_mpi.stopwatch import Stopwatch

# An audit costs several evaluations, so as a run goes on they come to be the rarer.
_EVALUATIONS_BETWEEN_AUDITS = 16, 64
_EVALUATIONS_BETWEEN_REBALANCES = 25
# Between lattices whose spacings differ by less than this share, stiffness goes as 1/h².
_ALIKE = 0.25

# Past this resolution or this error of a pair sum, temperatures may be off by over 2%.
_COARSEST, _LARGEST_PAIR_ERROR = 0.8, 0.02


@dataclass
class _Schedule:
    """Audits and rebalances go by the count of evaluations."""

    evaluations: int = 0
    # The first evaluation is audited, but on the lattice, where a mesh can be exact.
    next_audit: int = 2
    next_rebalance: int = _EVALUATIONS_BETWEEN_REBALANCES


class Stepper:
    """It works in scaled units, and holds the rate that the next step starts from.

    That rate is a function of the state and the memory alone, so a resumed run finds the same
    bits again.
    """

    _point: Evaluation | None
    state: State
    moments: list[Moments]

    def __init__(
        self, ranks: Ranks, model: Model, integrator: Integrator, stopwatch: Stopwatch, state: State
    ) -> None:
        self._ranks, self._model = ranks, model
        self._integrator, self._stopwatch = integrator, stopwatch
        self._adopt(state)
        self._collisions = Collisions(ranks, model)
        self._equations = Equations(
            ranks, model, self._entropy(), self._collisions, stopwatch, integrator.negligible_share
        )
        self._budget = Budget.of(model, state, self.moments)
        self._schedule, self._remaps, self._losses = _Schedule(), Remaps(), Losses()
        self._pace = Pace()
        self._reviews: dict[int, Review] = {}

    def memory(self) -> dict[str, Any]:
        self.point()
        return {
            "budget": asdict(self._budget),
            "schedule": asdict(self._schedule),
            "remaps": asdict(self._remaps),
            "losses": asdict(self._losses),
            "pace": asdict(self._pace),
            "integrator": self._integrator.memory,
            "pair_sums": self._collisions.memory(),
        }

    def recall(self, memory: Mapping[str, Any]) -> None:
        budget = replace(self._budget, **memory["budget"])
        # Fixed steps let the energy drift. Whichever integrator goes on starts from where it is.
        drift = budget.excess(self._model, self.state, self.moments)
        if math.isclose(drift, 0, abs_tol=1e-6 if self._model.is_driven else 1e-13):
            self._budget = budget
        self._schedule, self._remaps = _Schedule(**memory["schedule"]), Remaps(**memory["remaps"])
        self._losses = Losses(**memory.get("losses", {}))
        self._pace = Pace(**memory.get("pace", {}))
        known = self._integrator.memory
        known |= {key: value for key, value in memory["integrator"].items() if key in known}
        self._collisions.recall(memory["pair_sums"])
        self._point = self._evaluate()

    @property
    def adapts(self) -> bool:
        return self._integrator.adapts

    @property
    def evaluations(self) -> int:
        return self._schedule.evaluations

    def system(self, held: Mapping[int, Floats] | None = None) -> ParticleSystem:
        """The equations of motion, from the current state."""
        return ParticleSystem(self._equations, self._budget, self.state, self.moments, held)

    def point(self) -> Evaluation:
        if self._point is None:
            self._schedule.evaluations += 1
            self._point = self._evaluate()
        return self._point

    def advance(self, limit: float) -> float:
        goal = self._steady_from()
        if self.state.time >= goal:
            self._losses.require_placed(self._model, self.moments)
            self.state, self._point = held(self.point(), limit), None
            return limit
        if self.adapts and (self._model.totals_of("births") or self._is_graded()):
            self._pace.require_enough(self._model, self.evaluations, self.state.time, goal)
        self._mind_extremes()
        self.remap_if_due()
        self._audit_if_due()
        with self._stopwatch("drives"):
            for term in self._model.drives.get(WAVES.name, ()):
                if isinstance(term, Diffusion):
                    term.require_smooth(self.point().stage)
            missed = missed_rates(self._model, self.point().stage, self._schedule.evaluations)
        start = self._start_of_step()
        system = self.system(start.rates.rare)
        # The scores and their grids are not needed during the step; on failure they are redone.
        self._point = None
        end, dt = self._integrator.advance(system, start, limit)
        losses = self._losses.after(start.stage, end.stage, system.layout.parts(end.vector), missed)
        if self._model.is_over(end.time):
            losses.require_placed(self._model, end.stage.moments)
        self._losses, timeline = losses, self._model.timeline
        has_jumped = timeline.smooth_span(end.time) != timeline.smooth_span(start.time)
        self.state, self.moments = end.stage.state, end.stage.moments
        self._point = None if has_jumped else end
        self._schedule.evaluations += system.evaluations
        self._schedule.next_audit -= round(system.further_work)
        self._remaps.steps_since += 1
        return dt

    def measure(self) -> Measurement:
        found = measure(self._model, self._equations.entropy, self.point(), sum(self.counts))
        return replace(found, remaps=self._remaps.count, remap_entropy=self._remaps.entropy_change)

    def box(self, index: int) -> Lattice:
        return box_of(self.point().stage, index)

    def density(self, index: int, box: Lattice) -> Floats:
        return density_on(self.point(), index, box, self._model.scheme.order)

    def methods(self) -> list[str]:
        if not any(species.is_kinetic for species in self._model.species):
            return []
        if self._collisions.needs_audits:
            self.point()
        sums = "; ".join(dict.fromkeys(self._collisions.labels)) or "none"
        return [f"entropy: {self._model.scheme.describe_entropy()}", f"pair sum: {sums}"]

    def doubts(self) -> Iterator[tuple[str, str]]:
        yield from self._losses.doubts(self._model, self.state.time, self.moments).items()
        yield from self._pace.doubts().items()
        for index, found in self._reviews.items():
            species = self._model.species[index]
            if found.coarseness > max(_COARSEST, 1.5 * (species.resolution or 0.0)):
                remedy = "give more particles" if species.is_sampled else (
                    'leave method.remap and grid.grading on "auto", or lower grid.resolution'
                )  # fmt: skip
                yield species.name, (
                    f"{species.name} is under-resolved: its spacing is {found.coarseness:.2g} "
                    f"times its narrowest scale, so its rates may be wrong; {remedy}"
                )  # fmt: skip
        for a, b, error in self._collisions.errors():
            if error > max(_LARGEST_PAIR_ERROR, self._model.scheme.pairs.tolerance):
                yield f"{a} {b}", (
                    f"the collisions of {a} with {b} are under-resolved: their rates may be off by "
                    f"{error:.0%}; lower grid.resolution"
                )  # fmt: skip

    def _adopt(self, state: State) -> None:
        self.state, self.moments, self._point = state, species_moments(self._ranks, state), None
        self.counts = self._ranks.sum([*map(len, state.particles)]).tolist()

    def _is_graded(self) -> bool:
        return any(p.chart and p.chart.grading for p in self.state.particles)

    def _steady_from(self) -> float:
        if not (self.adapts and self._model.totals_of("births")):
            return math.inf
        return steady_from(self._model, self.point(), self._budget, self._integrator.tolerance)

    def _entropy(self) -> Entropy:
        made = {species.name for species in self._model.species if not species.is_sampled}
        return self._model.scheme.entropy_for(self._ranks, max(self.counts), made)

    def _evaluate(self) -> Evaluation:
        system = self.system()
        return system.evaluate(self.state.time, system.layout.vector())

    def _start_of_step(self) -> Evaluation:
        """The current point, after moving particles and their rates if it is time to."""
        point, schedule = self.point(), self._schedule
        # A vector that has changes of weights counts them from the start of its own step.
        rates, is_current = point.rates, not any(s.weights_change for s in self._model.species)
        if schedule.evaluations >= schedule.next_rebalance:
            schedule.next_rebalance = schedule.evaluations + _EVALUATIONS_BETWEEN_REBALANCES
            with self._stopwatch("rebalancing"):
                self.state, rates = rebalanced(self._model, point)
            is_current = False
        layout = self.system().layout
        vector = point.vector if is_current else layout.vector()
        # As views of the vector, the velocities are not held twice through the step.
        self.state = layout.state(self.state.time, vector)
        stage = replace(point.stage, state=self.state, scores=[])
        return Evaluation(point.time, vector, rates.parts.vector, stage, [], rates, point.potential)

    def _mind_extremes(self) -> None:
        ranks, model = self._ranks, self._model
        extremes.require_wide_enough(model, self.state, self.moments)
        if drained := extremes.without_drained(ranks, model, self.state, self.moments):
            self._adopt(drained)
        state, particles = self.state, list(self.state.particles)
        is_new = self._schedule.evaluations <= 1 and not evolving_mass(model, self.moments).is_cold
        for index, (species, p) in enumerate(zip(model.species, particles, strict=True)):
            if species.is_sampled and is_new:
                particles[index] = extremes.with_some_width(ranks, p)
            # A drive may pull the lightest particles away in earnest.
            elif (
                p.chart
                and model.scheme.has_stiff_edges
                and not (species.is_sampled or model.drives)
            ):
                particles[index] = extremes.without_escaped(ranks, p)
        if any(new is not old for new, old in zip(particles, state.particles, strict=True)):
            self._adopt(replace(state, particles=particles))
            system = self.system()
            vector = system.restore_budget(system.layout.vector())
            self._adopt(system.layout.state(state.time, vector))

    def _audit_if_due(self) -> None:
        schedule, collisions = self._schedule, self._collisions
        point = self.point()
        is_time = collisions.needs_audits and schedule.evaluations >= schedule.next_audit
        if is_time or collisions.has_lapsed(point.stage):
            with self._stopwatch("checking the tolerance"):
                collisions.audit_next(point.rates.parts, self._integrator.takes_long_steps)
                rates = self.system().rates(point.stage)
                self._point = replace(point, rate=rates.parts.vector, rates=rates)
            interval, most = _EVALUATIONS_BETWEEN_AUDITS
            interval = min(max(schedule.evaluations // 2, interval), most)
            schedule.next_audit = schedule.evaluations + interval

    def remap_if_due(self) -> None:
        model, remaps, own_frames = self._model, self._remaps, self._model.scheme.own_frames
        with self._stopwatch("remapping"):
            before = self.point()
            reviews = remaps.reviews(model, before)
            due = remaps.due(model, before, reviews)
            self._reviews = {
                k: found for k, found in reviews.items() if k not in due or not remaps.steps_since
            }
            if not due:
                return
            self._adopt(remaps.apply(model, before, reviews, due))
            velocities = [particles.velocities for particles in self.state.particles]
            stage = self.system().stage(self.state, velocities)
            self._collisions.refit(stage)
            frames = zip(before.stage.frames, stage.frames, strict=True)
            finer = np.array([old.spacings / new.spacings for old, new in frames])
            is_alike = np.abs(np.log(finer)).max() < _ALIKE
            self._integrator.expect_transient(float(finer.max()) ** 2 if is_alike else 0.0)
            if not own_frames:
                self._equations = replace(self._equations, entropy=self._entropy())
                self._schedule.next_audit = self._schedule.evaluations + 2
                remaps.due(model, self.point(), {})  # notes the fresh distortions
            remaps.entropy_change += entropy_of(self.point()) - entropy_of(before)
