"""Whether a case needs relativity, for `collisions.relativistic = "auto"`."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.forecast import Forecast
from landau_mpi.case.schema import CaseFile
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.plasma import ELECTRON_VOLT, SPEED_OF_LIGHT
from landau_mpi.physics.relativity import kinetic_energy
from landau_mpi.physics.survey import Survey
from landau_mpi.problem.problem import Problem, Start
from landau_mpi.problem.species import Species

# Classical rates and energies err by about the mean kinetic energy over mc². This much may pass.
MOST_ERROR = 0.05
# Slow particles hardly feel a bath's heat: their drag errs by that much only at six times as much.
_OF_A_BATH = 1 / 6
_CARRYING = 5e3 * ELECTRON_VOLT  # above this the conductivity errs by 2%
_FAST = SPEED_OF_LIGHT / 3
# −ln of the share of a species that is worth following past that speed, and that spoils a run.
_FAINT, _SPOILING = 25.0, -math.log(MOST_ERROR)
# In a hot plasma the drives must take it this many times deeper than its own tail goes.
_BEYOND = 1.3


class Need(NamedTuple):
    """Unless it `is_pressing`, a classical run errs by under `MOST_ERROR`."""

    cause: str
    is_pressing: bool


def need_for_relativity(case: CaseFile, problem: Problem, start: Start) -> Need | None:
    """The most pressing one, from the classical problem."""
    needs = [*_of_energies(case, problem, start), *_of_currents(problem, start)]
    if not any(need.is_pressing for need in needs):
        needs += _of_drives(case, problem, start)
    return max(needs, key=lambda need: need.is_pressing, default=None)


def energy_share(moments: Moments) -> float:
    """The classical mean kinetic energy over mc²."""
    return float((moments.variances + moments.drift**2).sum() / 2 / SPEED_OF_LIGHT**2)


def overstated_energy(squares: Floats, weights: Floats) -> float:
    """By how much ½ Σ w u² exceeds the true kinetic energy of these momenta over the mass."""
    return float(weights @ (squares / 2 - kinetic_energy(squares, SPEED_OF_LIGHT)))


def _of_energies(case: CaseFile, problem: Problem, start: Start) -> Iterator[Need]:
    for index, species in enumerate(problem.species):
        surveys = _parts(problem, start, index)
        times = problem.timeline.samples(*case.time.span) if species.changing else ()
        baths = [species.changing.at(time) for time in times] if species.changing else []
        for own in [*baths, *(survey.moments for survey in surveys)]:
            share = energy_share(own)
            thermal = 1.5 * own.variance / SPEED_OF_LIGHT**2
            felt = share - (1 - _OF_A_BATH) * thermal * (species.model == "background")
            if own.density and share > MOST_ERROR:
                cause = f"{species.name} have a mean kinetic energy of {share:.2g} mc²"
                yield Need(cause, felt > MOST_ERROR)
        if species.model == "kinetic" and any(_in_a_tail(one) > MOST_ERROR for one in surveys):
            yield Need(f"much of the energy of {species.name} is in a relativistic tail", False)


def _in_a_tail(survey: Survey) -> float:
    """At least this share of the classical energy is in error, as each axis shows by itself."""
    error = 0.0
    for edges, below in survey.marginals:
        error += overstated_energy(np.clip(0.0, edges[:-1], edges[1:]) ** 2, np.diff(below))
    return error / survey.moments.energy(1.0)


def _of_currents(problem: Problem, start: Start) -> Iterator[Need]:
    drifts = any(own.drift @ own.drift > 1e-12 * own.variance for own in start.typical)
    for index, (species, own) in enumerate(zip(problem.species, start.typical, strict=True)):
        is_pushed = any(d.acceleration or d.diffusion for d in problem.drives if d.species == index)
        if _is_hot(species, own) and (is_pushed or (drifts and species.model != "background")):
            yield Need(f"{species.name} above 5 keV carry a current", False)


def _is_hot(species: Species, own: Moments) -> bool:
    energy = species.mass * max(own.variance, float(own.drift @ own.drift) / 2)
    return species.is_electron and energy > _CARRYING * (1 + 1e-6)


def _of_drives(case: CaseFile, problem: Problem, start: Start) -> Iterator[Need]:
    if not (case.time.duration or case.time.is_steady):
        return
    forecast = Forecast(problem, start, case.time.span, 2 * SPEED_OF_LIGHT)
    for index, species in enumerate(problem.species):
        if species.model == "background":
            continue
        hottest = float(forecast.variances[index])
        if 1.5 * hottest > MOST_ERROR * SPEED_OF_LIGHT**2:
            # The forecast is too rough to refuse a run by. A classical one watches for itself.
            yield Need(f"{species.name} may be heated past {MOST_ERROR:.0%} of mc²", False)
        keys = [
            d.key for d in problem.drives if d.species == index and (d.acceleration or d.diffusion)
        ]
        shares = [energy_share(survey.moments) for survey in _parts(problem, start, index)]
        given = max(shares, default=0.0) * SPEED_OF_LIGHT**2 / 1.5
        for depth, variance in ((_SPOILING, given or hottest), (_FAINT, max(given, hottest))):
            speed = max(_FAST, math.sqrt(2 * _BEYOND * depth * variance))
            if keys and forecast.depth(index, speed, variance) < depth:
                cause = f"{keys[0]} can take {species.name} past a third of the speed of light"
                yield Need(cause, depth == _SPOILING)


def _parts(problem: Problem, start: Start, index: int) -> list[Survey]:
    births = problem.births(index)
    surveys = [*start.initial[index].surveys, *(births.surveys if births else ())]
    return [survey for survey in surveys if survey.moments.density and survey.moments.variance]
