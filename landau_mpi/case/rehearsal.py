"""A look at the drives and baths over the whole run, so that what is wrong is said before it."""

import math
from collections.abc import Iterator

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.schema import CaseFile
from landau_mpi.problem.drives.drive import MOST_CHANGE, Drive, Plasma
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.problem import Problem, Start

_PROBES = 10_000  # in the box of each part of a distribution, and again in its bulk
# A wave that acts where f is under this share of its peak would flatten it in no time.
_FAINTEST = 1e-9


def rehearsal(case: CaseFile, problem: Problem, start: Start) -> Iterator[str]:
    """A value that is out of range raises `FinalError`."""
    times = problem.timeline.samples(*case.time.span, 64)
    plasma = Plasma([data.moments for data in start.initial], problem.strengths)
    for bath in (species.changing for species in problem.species if species.changing):
        for time in np.r_[times, problem.timeline.stops]:
            bath.at(time)
    for drive in problem.drives:
        name, own = problem.species[drive.species].name, start.typical[drive.species]
        if drive.acceleration and own.variance > 0:
            size = np.linalg.norm(drive.acceleration(own.landmarks(), times[0]), axis=0).max()
            if (gain := size * np.ptp(times) / math.sqrt(own.variance)) > MOST_CHANGE:
                yield (
                    f"{drive.key} would give {name} {gain:.3g} thermal speeds by time.end, and "
                    f"the limit is {MOST_CHANGE:g}"
                )
        if drive.diffusion and any(species.name == "waves" for species in problem.species):
            yield f"{drive.key} has the columns NAME_heating_by_waves, so rename species.waves"
        if drive.diffusion and own.variance > 0:
            mass, trace = (
                problem.masses[drive.species],
                drive.diffusion(own.landmarks(), times[0], plasma),
            )
            power = (
                drive.power.value(times[0])
                if drive.power
                else mass * own.density * trace.mean() * len(trace)
            )
            if own.density and (gain := power * np.ptp(times) / own.energy(mass)) > MOST_CHANGE:
                yield (
                    f"{drive.key} would give {name} {gain:.3g} times its energy by time.end, and "
                    f"the limit is {MOST_CHANGE:g}"
                )
        if drive.diffusion:
            yield from _diffusion(problem, drive, start.initial[drive.species], plasma, times)


def _diffusion(
    problem: Problem, drive: Drive, initial: InitialData, plasma: Plasma, times: Floats
) -> Iterator[str]:
    assert drive.diffusion
    sources = [one for one in problem.drives if one.species == drive.species and one.births]
    whole = sum((one.births for one in sources if one.births), initial)
    random, d = np.random.default_rng(0), whole.dimension
    clouds = [random.uniform(one.box[0], one.box[1], (_PROBES, d)) for one in whole.surveys]
    for own in (one.moments for one in whole.surveys):
        clouds.append(random.normal(own.drift, np.sqrt(own.variances), (_PROBES, d)))
    v = np.vstack(clouds).T
    for time in times:
        drive.diffusion(v[:, :: _PROBES // 200], time, plasma)
    on = np.flatnonzero([bool(drive.power and drive.power.value(time)) for time in times])
    if not len(on) or initial.samples:
        return
    cannot, first = f"nothing can absorb {drive.key}.power", times[on[0]]
    has_begun = (_has_begun(one, v[:, ::10], times[times <= first]) for one in sources)
    if not (initial.moments.density or any(has_begun)):
        yield f"{cannot} at t = {first:g}: the species is still empty"
    # If the wave comes on later, the species may have moved to where it acts.
    f, trace = whole.at(v), drive.diffusion(v, first, plasma).sum(axis=0)
    if on[0] <= 1 and not f @ trace > _FAINTEST * f.max() * trace.sum():
        yield f"{cannot}: there are no particles where the wave acts"


def _has_begun(source: Drive, v: Floats, times: Floats) -> bool:
    return not source.birth_rate or any(source.birth_rate(v, time).any() for time in times)
