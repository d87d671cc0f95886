"""From a resolved case to the plain values that the solver takes, in the solver's units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.bkw import exact_solution
from landau_mpi.case.case import Case
from landau_mpi.case.drives import drives_of, source_of, timeline_of
from landau_mpi.case.initial import InitialData, maxwellian
from landau_mpi.case.schema import Grid, Method, Time
from landau_mpi.case.strengths import collision_strengths
from landau_mpi.case.units import Units, mass_of
from landau_mpi.errors import InputError, RunError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.distributions import Solution
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.plasma import coulomb_strength
from landau_mpi.problem.timeline import Timeline
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.pairs.methods import PairOptions
from landau_mpi.solvers.particle.scheme import Scheme, tail_for
from landau_mpi.solvers.particle.score.frame_choice import DEFAULT_RESOLUTION
from landau_mpi.solvers.particle.search.tree import TreeSettings
from landau_mpi.solvers.particle.species import Species
from landau_mpi.solvers.particle.start.fixed_lattices import lattice_of
from landau_mpi.solvers.particle.state import State
from landau_mpi.solvers.particle.stepping import INTEGRATORS, Integrator, StepOptions

_TOLERANCE_IN_A_FIELD = 1e-3
_SURVEY_OF_EDGES = 20


@dataclass(frozen=True)
class Problem:
    """A resolved case, its scales, and its matrix B in the solver's units."""

    case: Case
    units: Units
    strengths: Floats
    # The species whose given particles are moved themselves.
    sampled: Sequence[str] = ()

    @cached_property
    def exact_solutions(self) -> dict[str, Solution | None]:
        return {name: exact_solution(self.case, name) for name in self.case.species}

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(self.case)

    def coulomb_log(self, name: str, partner: str) -> float | None:
        """lnΛ of a pair that collides, where B comes from Coulomb's law."""
        case, names = self.case, list(self.case.species)
        if case.collisions.strength is not None:
            return None
        strength = float(self.strengths[names.index(name), names.index(partner)])
        per_log = coulomb_strength(case.species[name].charge, case.species[partner].charge, 1.0)
        return strength * self.units.strength(case.collisions.gamma) / per_log

    def lattice(self, name: str) -> Lattice:
        """A species' first lattice in the case's units; a stand-in, if that is not a box."""
        grid, d = self.case.grid_of(name), self.case.dimension
        is_box = grid.cells and self.case.species[name].model == "kinetic"
        return lattice_of(grid, d) if is_box else Lattice.stand_in(d)

    def model(self, ranks: Ranks, source_data: Mapping[str, InitialData]) -> Model:
        case, units = self.case, self.units
        sources = {name: source_of(ranks, name, data, units) for name, data in source_data.items()}
        species = [
            species_of(name, mass_of(table) / units.mass, case.grid_of(name), name in self.sampled)
            for name, table in case.species.items()
        ]
        species = [
            replace(
                one,
                kind=table.model,
                source=sources.get(one.name),
                has_losses=bool(table.loss_rate),
            )
            for one, table in zip(species, case.species.values(), strict=True)
        ]
        scheme = scheme_of(
            case.method, case.dimension, case.collisions.gamma, species, case.has_field
        )
        evolves = case.collisions.coulomb_log == "evolving" and case.collisions.strength is None
        evolving = self._evolving_strengths if evolves else None
        drives, timeline = list(drives_of(case, units, sources)), self.timeline.in_unit(units.time)
        return Model(species, self.strengths, scheme, drives, evolving, timeline)

    def empty_state(self) -> State:
        """The first state, but without any particles."""
        case, units, d = self.case, self.units, self.case.dimension
        arrays = np.empty((d, 0)), np.empty(0), np.empty(0, np.int64)
        species, maxwellians = [], {}
        for index, (name, table) in enumerate(case.species.items()):
            species.append(
                units.scale_particles(Particles(name, mass_of(table), self.lattice(name), *arrays))
            )
            if table.model != "kinetic":
                f = maxwellian(case, name, table.initial[0])
                maxwellians[index] = units.scale_moments(Moments(f.density, f.drift, f.variances))
        return State(case.time.start / units.time, species, maxwellians)

    def _evolving_strengths(self, moments: Sequence[Moments]) -> Floats:
        in_case_units = [self.units.inverse().scale_moments(own) for own in moments]
        try:
            strengths = collision_strengths(self.case, in_case_units)
        except InputError as error:
            raise RunError(str(error)) from None
        return strengths / self.units.strength(self.case.collisions.gamma)


def species_of(name: str, mass: float, grid: Grid, is_sampled: bool) -> Species:
    """A kinetic species without drives."""
    may_grade = grid.grading == "auto"
    return Species(
        name, mass, grid.cutoff or 0.0, is_sampled, "kinetic", grid.resolution, may_grade
    )


def scheme_of(
    method: Method, dimension: int, gamma: float, species: Sequence[Species], has_field: bool
) -> Scheme:
    assert method.order is not None
    knobs = {field.name: getattr(method, f"tree_{field.name}") for field in fields(TreeSettings)}
    tree = {name: value for name, value in knobs.items() if value != "auto"}
    pairs = PairOptions(dimension, gamma, method.pair_sum, method.tolerance, tree)
    # The ends of the stencils must not limit a fine lattice, nor hold back a weak field.
    finest = min(s.resolution or DEFAULT_RESOLUTION for s in species) / DEFAULT_RESOLUTION
    tail = tail_for(method.tolerance * min(finest**6, _TOLERANCE_IN_A_FIELD if has_field else 1.0))
    choices = method.order, method.entropy, method.quadrature, method.gaussian_sum, method.remap
    return Scheme(pairs, *choices, method.frame == "own", tail)


def integrator_of(time: Time, scheme: Scheme, unit: float) -> Integrator:
    """The integrator for a table `[time]`, where the solver's 1 is the time `unit`."""
    tolerance = time.tolerance or time.default_tolerance or 0.0
    step = time.step and time.step / unit
    options = StepOptions(step, tolerance, unit, scheme.own_frames)
    if scheme.has_stiff_edges:
        options = replace(options, survey_iterations=_SURVEY_OF_EDGES)
    return INTEGRATORS[time.integrator](options)
