"""From a job to the plain values that the solver takes, in the solver's units."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import fields, replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.schema import Grid, Method, Time
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.solver import Points
from landau_mpi.problem.species import Bath
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.pairs.methods import PairOptions
from landau_mpi.solvers.particle.scales import Units
from landau_mpi.solvers.particle.scheme import Scheme, tail_for
from landau_mpi.solvers.particle.score.frame_choice import DEFAULT_RESOLUTION
from landau_mpi.solvers.particle.search.tree import TreeSettings
from landau_mpi.solvers.particle.species import Species
from landau_mpi.solvers.particle.start.fixed_lattices import lattice_of
from landau_mpi.solvers.particle.state import State
from landau_mpi.solvers.particle.stepping import INTEGRATORS, Integrator, StepOptions
from landau_mpi.solvers.particle.terms.drives import source_of, terms_of

_TOLERANCE_IN_A_FIELD = 1e-3
_SURVEY_OF_EDGES = 20


def model_of(job: Job, units: Units, sampled: Collection[str]) -> Model:
    """The species in `sampled` have given particles that are moved themselves."""
    case, problem, species = job.case, job.problem, []
    for index, one in enumerate(problem.species):
        plain = species_of(
            one.name, one.mass / units.mass, case.grid_of(one.name), one.name in sampled
        )
        births = problem.births(index)
        source = source_of(job.ranks, one.name, births, units) if births else None
        drives = [drive for drive in problem.drives if drive.species == index]
        has_losses, span = any(drive.loss_rate for drive in drives), case.time.duration
        if source and span and any(drive.birth_rate for drive in drives):
            born = replace(source.moments, density=source.moments.density * span / units.time)
            plain = replace(plain, born_in_time=born)
        plain = replace(plain, is_shaken=problem.shakes(index))
        species.append(replace(plain, kind=one.model, source=source, has_losses=has_losses))
    scheme = scheme_of(case.method, problem.dimension, problem.gamma, species, problem.accelerates)
    per_strength, inverse = units.strength(problem.gamma), units.inverse()

    def evolving(moments: Sequence[Moments]) -> Floats:
        assert problem.evolving
        return problem.evolving([*map(inverse.scale_moments, moments)]) / per_strength

    def scaled(bath: Bath) -> Callable[[float], Moments]:
        return lambda time: units.scale_moments(bath.at(time * units.time))

    return Model(
        species,
        problem.strengths / per_strength,
        scheme,
        terms_of(job.ranks, problem, species, units, case.time.duration),
        evolving if problem.evolving else None,
        problem.timeline.in_unit(units.time),
        baths={k: scaled(s.changing) for k, s in enumerate(problem.species) if s.changing},
        span=(case.time.span[0] / units.time, case.time.span[1] / units.time),
        is_unchanging=not any(problem.signals.values()),
    )


def empty_state(job: Job, units: Units, model: Model) -> State:
    """The first state, but without any particles."""
    case, d, species, maxwellians = job.case, job.problem.dimension, [], {}
    for index, one in enumerate(job.problem.species):
        grid = case.grid_of(one.name)
        is_box = grid.cells and one.model == "kinetic"
        lattice = lattice_of(grid, d) if is_box else Lattice.stand_in(d)
        species.append(
            units.scale_particles(Particles(one.name, one.mass, lattice, *Points.none(d)))
        )
        if one.maxwellian:
            maxwellians[index] = units.scale_moments(one.maxwellian)
    totals = np.zeros(len(model.accounts) + 1)
    return State(case.time.start / units.time, species, maxwellians, totals)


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
