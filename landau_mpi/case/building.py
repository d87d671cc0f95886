"""From a case to the problem that it states, and to its start."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case import advice
from landau_mpi.case.bkw import exact_solution
from landau_mpi.case.drives import drives_in, species_in
from landau_mpi.case.initial import initial_data, maxwellian
from landau_mpi.case.rules import raise_first
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.strengths import collision_strengths, collision_times, first_strengths
from landau_mpi.case.units import temperature_unit
from landau_mpi.errors import FinalError, InputError, RunError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments, mixture
from landau_mpi.problem.drives.drive import MOST_CHANGE, Drive
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.problem import Problem, Start
from landau_mpi.problem.timeline import Timeline


def problem_of(ranks: Ranks, case: CaseFile, strengths: Floats) -> Problem:
    """`strengths` is B at the start."""
    species = species_in(case)
    for index, (name, table) in enumerate(case.species.items()):
        if table.model != "kinetic":
            f = maxwellian(case, name, table.initial[0])
            first = Moments(f.density, f.drift, f.variances)
            species[index] = replace(species[index], maxwellian=first)
    drives, collisions = drives_in(case, partial(initial_data, ranks, case)), case.collisions
    evolves = collisions.coulomb_log == "evolving" and collisions.strength is None
    return Problem(
        case.dimension,
        temperature_unit(case),
        species,
        collisions.gamma,
        strengths,
        partial(_evolving_strengths, case) if evolves else None,
        drives,
        _timeline(case, drives),
        {name: exact for name in case.species if (exact := exact_solution(case, name))},
    )


def problem_at_start(ranks: Ranks, case: CaseFile) -> tuple[Problem, Start, list[str]]:
    """With warnings about what the case may not mean."""
    initial = [initial_data(ranks, case, name) for name in case.species]
    problem = problem_of(ranks, case, np.empty((0, 0)))
    typical = [_typical(case, data, problem.births(index)) for index, data in enumerate(initial)]
    warnings = list(advice.about_units(case, typical))
    raise_first(_too_strong(case, problem, typical))
    strengths = first_strengths(case, [data.moments for data in initial], typical)
    start = Start(initial, typical, collision_times(case, typical, strengths))
    return replace(problem, strengths=strengths), start, warnings


def _typical(case: CaseFile, initial: InitialData, births: InitialData | None) -> Moments:
    if births is None:
        if not initial.surveys:
            species = initial.key.removesuffix(".initial")
            raise InputError(f"{species}.source is zero everywhere, and there is no {initial.key}")
        return initial.moments
    born = births.moments.density * (case.time.end - case.time.start or 1.0)
    return mixture([initial.moments, replace(births.moments, density=born)])


def _too_strong(case: CaseFile, problem: Problem, typical: Sequence[Moments]) -> Iterator[str]:
    for drive in problem.drives:
        own, time = typical[drive.species], case.time
        if not (drive.acceleration and own.variance > 0):
            continue
        try:
            first = drive.acceleration(own.drift[:, np.newaxis], time.start)
        except FinalError as error:
            yield str(error)
        gain = np.linalg.norm(first) * (time.end - time.start) / math.sqrt(own.variance)
        if gain > MOST_CHANGE:
            yield (
                f"{drive.key} would give {problem.species[drive.species].name} {gain:.3g} thermal "
                f"speeds by time.end, and the limit is {MOST_CHANGE:g}"
            )


def _timeline(case: CaseFile, drives: Sequence[Drive]) -> Timeline:
    time = case.time
    timeline = Timeline.of({drive.key: drive.signals for drive in drives}, time.start, time.end)
    if time.step and time.integrator != "adaptive":
        return timeline.for_steps_of(time.step)
    return timeline


def _evolving_strengths(case: CaseFile, moments: Sequence[Moments]) -> Floats:
    try:
        return collision_strengths(case, moments)
    except InputError as error:
        raise RunError(str(error)) from None
