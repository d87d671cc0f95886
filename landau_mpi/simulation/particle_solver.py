"""The particle method from step to step: integrate, rebalance, remap and measure."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from landau_mpi.arrays import Array, Floats
from landau_mpi.case.initial import InitialData
from landau_mpi.case.seeding import seed
from landau_mpi.case.setup import Model
from landau_mpi.case.units import mass_of
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Lattice, Particles
from landau_mpi.physics.moments import Moments
from landau_mpi.score.density import density_of
from landau_mpi.search.regions import rebalance, rebalance_with
from landau_mpi.simulation.flow import Evaluation, ParticleFlow, by_mass, join, species_moments
from landau_mpi.simulation.particle_measures import (
    dissipation,
    equilibrium_entropy,
    mass_outside_boxes,
)
from landau_mpi.simulation.remapping import Remaps
from landau_mpi.simulation.scheme import scheme_for
from landau_mpi.simulation.solver import Measurement
from landau_mpi.simulation.stopwatch import Stopwatch
from landau_mpi.stepping import INTEGRATORS, StepOptions
from landau_mpi.stepping.flow import Point

_EVALUATIONS_BETWEEN_AUDITS = 16
_EVALUATIONS_BETWEEN_REBALANCES = 25

_ARRAYS = ("velocities", "weights", "ids")


@dataclass
class _Ledger:
    """What the solver remembers besides the particles. Audits and rebalances go by evaluations."""

    drift: list[float]
    variances: list[float]
    evaluations: int = 0
    # The first evaluation is audited, but on the lattice, where a mesh can be exact.
    next_audit: int = 2
    next_rebalance: int = _EVALUATIONS_BETWEEN_REBALANCES


class ParticleSolver:
    """A `Solver`. It holds the rate at the current particles, which the next step starts from.

    That rate is a function of the particles and the ledger alone, so a resumed run finds the
    same bits again.
    """

    species: list[Particles]
    _moments: list[Moments]
    _point: Evaluation | None

    def __init__(
        self, ranks: Ranks, model: Model, stopwatch: Stopwatch, species: list[Particles]
    ) -> None:
        self._ranks, self._model, self._stopwatch = ranks, model, stopwatch
        self._adopt(species)
        whole, time, unit = by_mass(species, self._moments), model.case.time, model.units.time
        self._ledger = _Ledger(whole.drift.tolist(), whole.variances.tolist())
        self._remaps = Remaps()
        options = StepOptions(time.step and time.step / unit, time.tolerance or 0.0, unit)
        self._integrator = INTEGRATORS[time.integrator](options)

    @classmethod
    def start(
        cls, ranks: Ranks, model: Model, stopwatch: Stopwatch, data: Mapping[str, InitialData]
    ) -> Self:
        species = []
        for name, table in model.case.species.items():
            cutoff = model.case.grid_of(name).cutoff or 0.0
            particles = seed(ranks, name, mass_of(table), data[name], model.lattice(name), cutoff)
            species.append(rebalance(ranks, model.units.scale_particles(particles)))
        return cls(ranks, model, stopwatch, species)

    @classmethod
    def restore(
        cls,
        ranks: Ranks,
        model: Model,
        stopwatch: Stopwatch,
        state: dict[str, Any],
        arrays: Mapping[str, Array],
    ) -> Self:
        species = [
            Particles(p.name, p.mass, p.lattice, *(arrays[f"{p.name}/{key}"] for key in _ARRAYS))
            for p in model.empty_species()
        ]
        solver = cls(ranks, model, stopwatch, species)
        present, solver._ledger = solver._ledger, _Ledger(**state["ledger"])
        # Fixed steps let the energy drift. Whichever integrator goes on starts from where it is.
        if not math.isclose(sum(present.variances), sum(solver._ledger.variances), rel_tol=1e-13):
            solver._ledger.variances = present.variances
        solver._remaps = Remaps(**state["remaps"])
        solver._integrator.memory |= state["integrator"]
        solver._scheme.collisions.adopt(state["pair_sums"])
        solver._point = solver._evaluate(counted=False)
        return solver

    def state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        self.point()
        state = {
            "ledger": asdict(self._ledger),
            "remaps": asdict(self._remaps),
            "integrator": self._integrator.memory,
            "pair_sums": self._scheme.collisions.labels,
        }
        return state, {f"{p.name}/{key}": getattr(p, key) for p in self.species for key in _ARRAYS}

    @property
    def adapts(self) -> bool:
        return self._integrator.adapts

    @property
    def evaluations(self) -> int:
        return self._ledger.evaluations

    def point(self) -> Evaluation:
        if self._point is None:
            self._point = self._evaluate(counted=True)
        return self._point

    def advance(self, room: float) -> float:
        self._remap_if_due()
        self._audit_if_due()
        start, flow = self._rebalanced_start(), self.flow()
        # The scores and their grids are not needed during the step; on failure they are redone.
        self._point = None
        end, dt = self._integrator.advance(flow, start, room)
        self.species, self._point = flow.moved(end.velocities), end
        self._moments = species_moments(self._ranks, self.species)
        self._ledger.evaluations += flow.evaluations
        self._remaps.steps_since += 1
        return dt

    def measure(self) -> Measurement:
        point = self.point()
        ranks, species, method = self._ranks, self.species, self._model.case.method
        entropy, mass = _entropy(point), by_mass(species, self._moments).density or 1.0
        has_box = (method.entropy, method.quadrature) == ("grid", "box")
        spilled = sum(p.mass * s.spilled for p, s in zip(species, point.scores, strict=True))
        return Measurement(
            self._moments,
            self._count,
            entropy,
            entropy - equilibrium_entropy(self._scheme.entropy, species, self._moments),
            dissipation(ranks, species, point.scores, self.flow().split(point.rate)),
            mass_outside_boxes(ranks, species) / mass if has_box else 0.0,
            spilled / mass,
            self._remaps.count,
            self._remaps.entropy_change,
        )

    def density(self, index: int, lattice: Lattice | None = None) -> Floats:
        particles, density = self.species[index], self.point().scores[index].density
        if lattice is not None:
            lattice = replace(lattice, epsilon=particles.lattice.epsilon)
            particles, density = replace(particles, lattice=lattice), None
        order = self._model.case.method.order
        assert order is not None
        return (density or density_of(self._ranks, particles, order)).box_planes()

    def methods(self) -> list[str]:
        case, method = self._model.case, self._model.case.method
        if not self._scheme.collisions.is_exact:
            self.point()
        nodes = f"{method.quadrature} quadrature by {method.gaussian_sum}"
        sums = "; ".join(dict.fromkeys(self._scheme.collisions.labels)) or "none"
        return [
            f"entropy: order {method.order}, {nodes if method.entropy == 'grid' else 'grid-free'}",
            f"pair sum: {sums}",
            f"integrator: {case.time.integrator}",
        ]

    def _adopt(self, species: list[Particles]) -> None:
        """Take up new particles, and choose the methods afresh for their number."""
        self.species, self._moments = species, species_moments(self._ranks, species)
        self._count = int(self._ranks.sum(sum(map(len, species))))
        self._scheme = scheme_for(self._ranks, self._model, self._count)
        self._point = None

    def flow(self) -> ParticleFlow:
        """The equations of motion, from the current particles."""
        invariants = Moments(1.0, np.array(self._ledger.drift), np.array(self._ledger.variances))
        parts = self._ranks, self._scheme, self._stopwatch
        return ParticleFlow(*parts, self.species, self._moments, invariants)

    def _evaluate(self, counted: bool) -> Evaluation:
        self._ledger.evaluations += counted
        return self.flow().arrive(join([particles.velocities for particles in self.species]))

    def _rebalanced_start(self) -> Point:
        """The start of the next step, after moving particles and their rates if it is time to."""
        point, ledger = self.point(), self._ledger
        if ledger.evaluations < ledger.next_rebalance:
            return Point(point.velocities, point.rate, point.entropy)
        ledger.next_rebalance = ledger.evaluations + _EVALUATIONS_BETWEEN_REBALANCES
        with self._stopwatch("rebalancing"):
            rates = self.flow().split(point.rate)
            for index, particles in enumerate(self.species):
                self.species[index], rates[index] = rebalance_with(
                    self._ranks, particles, rates[index]
                )
        return Point(join([p.velocities for p in self.species]), join(rates), point.entropy)

    def _audit_if_due(self) -> None:
        ledger, collisions = self._ledger, self._scheme.collisions
        if collisions.is_exact or ledger.evaluations < ledger.next_audit:
            return
        with self._stopwatch("checking the tolerance"):
            point = self.point()
            rates = collisions.rates(self.species, [s.gradient for s in point.scores], audit=True)
        self._point = replace(point, rate=join(rates))
        ledger.next_audit = ledger.evaluations + _EVALUATIONS_BETWEEN_AUDITS

    def _remap_if_due(self) -> None:
        ranks, case, remaps = self._ranks, self._model.case, self._remaps
        with self._stopwatch("remapping"):
            before = self.point()
            if names := remaps.due(ranks, case, self.species, before.scores):
                self._adopt(remaps.apply(ranks, case, self.species, names))
                after = self.point()
                remaps.entropy_change += _entropy(after) - _entropy(before)
                remaps.due(ranks, case, self.species, after.scores)  # notes the fresh distortions
                self._ledger.next_audit = self._ledger.evaluations + 1


def _entropy(point: Evaluation) -> float:
    return sum(score.entropy for score in point.scores)
