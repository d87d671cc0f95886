"""From a case to the problem that it states, and to its start."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case import advice
from landau_mpi.case.baths import bath_of
from landau_mpi.case.bkw import exact_solution
from landau_mpi.case.drives import drives_in, species_in
from landau_mpi.case.initial import initial_data
from landau_mpi.case.rehearsal import rehearsal
from landau_mpi.case.rules import raise_first
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.strengths import collision_strengths, collision_times, first_strengths
from landau_mpi.case.units import light_of, temperature_unit
from landau_mpi.errors import FinalError, InputError, RunError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments, mixture
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.problem import Problem, Start
from landau_mpi.problem.starts import MaxwellianStart
from landau_mpi.problem.timeline import STEADY, Timeline


@contextmanager
def _as_bad_input() -> Iterator[None]:
    """A value that is out of range before the first step is the case's fault."""
    try:
        yield
    except FinalError as error:
        raise InputError(str(error)) from None


@_as_bad_input()
def problem_of(ranks: Ranks, case: CaseFile, strengths: Floats) -> Problem:
    """`strengths` is B at the start."""
    species = species_in(case)
    for index, (name, table) in enumerate(case.species.items()):
        if table.model != "kinetic" and isinstance(table.initial[0], MaxwellianStart):
            bath = bath_of(case, name, table.initial[0])
            first, changing = bath.at(case.time.start), bath if bath.signals else None
            species[index] = replace(species[index], maxwellian=first, changing=changing)
    drives = drives_in(case, lambda k, parts: initial_data(ranks, case, species[k].name, parts))
    collisions = case.collisions
    evolves = collisions.coulomb_log == "evolving" and collisions.strength is None
    problem = Problem(
        case.dimension,
        temperature_unit(case),
        species,
        collisions.gamma,
        strengths,
        partial(_evolving_strengths, case) if evolves else None,
        drives,
        STEADY,
        {name: exact for name in case.species if (exact := exact_solution(case, name))},
        light_of(case),
    )
    return replace(problem, timeline=_timeline(case, problem))


@_as_bad_input()
def problem_at_start(ranks: Ranks, case: CaseFile) -> tuple[Problem, Start, list[str]]:
    """With warnings about what the case may not mean."""
    initial = [initial_data(ranks, case, name) for name in case.species]
    problem = problem_of(ranks, case, np.empty((0, 0)))
    typical = [_typical(case, data, problem.births(index)) for index, data in enumerate(initial)]
    warnings = list(advice.about_units(case, typical))
    strengths = first_strengths(case, [data.moments for data in initial], typical)
    start = Start(initial, typical, collision_times(case, typical, strengths))
    problem = replace(problem, strengths=strengths)
    raise_first(rehearsal(case, problem, start))
    return problem, start, warnings


def _typical(case: CaseFile, initial: InitialData, births: InitialData | None) -> Moments:
    if births is None:
        if not initial.surveys:
            species = initial.key.removesuffix(".initial")
            raise InputError(f"{species}.source is zero everywhere, and there is no {initial.key}")
        return initial.moments
    born = births.moments.density * (case.time.duration or 1.0)
    return mixture([initial.moments, replace(births.moments, density=born)])


def _timeline(case: CaseFile, problem: Problem) -> Timeline:
    time = case.time
    for key in (key for key, signals in problem.signals.items() if signals and time.is_steady):
        raise InputError(f'{key} keeps changing in time, so time.end cannot be "steady"')
    timeline = Timeline.of(problem.signals, *time.span)
    if time.step and time.integrator != "adaptive":
        return timeline.for_steps_of(time.step)
    return timeline


def _evolving_strengths(case: CaseFile, moments: Sequence[Moments]) -> Floats:
    try:
        return collision_strengths(case, moments)
    except InputError as error:
        raise RunError(str(error)) from None
