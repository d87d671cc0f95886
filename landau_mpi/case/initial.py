"""The initial data of each species, in the case's units: profiles, and particles from files."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.baths import bath_of, proper_drift
from landau_mpi.case.bkw import bkw_start
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import light_of, mass_of, temperature_unit
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.physics import distributions
from landau_mpi.physics.box import Box
from landau_mpi.physics.distributions import Profile
from landau_mpi.physics.formula import Formula, parse_formula
from landau_mpi.physics.kappa import Kappa, kappa_of
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.relativistic_starts import Juttner, fast_speed, relativistic_kappa
from landau_mpi.physics.subdivision import subdivided
from landau_mpi.physics.survey import Cells, Survey, survey_cells, survey_profile, survey_sample
from landau_mpi.problem.initial import InitialData, Sample
from landau_mpi.problem.starts import (
    FastStart,
    FormulaStart,
    GridStart,
    KappaStart,
    MaxwellianStart,
    Part,
    ParticlesStart,
    ShellStart,
)

# Products of two such densities or energies are still finite.
_LARGEST = 1e150
# So is the volume of a cell in a profile of this width, and its inverse.
_NARROWEST = 1e-50


def initial_data(
    ranks: Ranks, case: CaseFile, name: str, source: Sequence[Part] | None = None
) -> InitialData:
    """A species' start, or else some parts of its `source`."""
    key = f"species.{name}.{'initial' if source is None else 'source'}"
    profiles, samples = [], []
    for start in case.species[name].initial if source is None else source:
        if isinstance(start, ParticlesStart):
            samples.append(_sample(ranks, case, name, start))
        else:
            with ranks.together():
                profiles.append(_PROFILES[start.kind](case, name, start))
    with np.errstate(over="ignore", invalid="ignore"):
        surveys = [_survey(ranks, case, name, key, f) for f in profiles]
        surveys += [survey_sample(ranks, sample.velocities, sample.weights) for sample in samples]
    for survey in surveys:
        size = survey.moments.density * (1 + survey.moments.variance)
        if not (size < _LARGEST and survey.width > 0):
            raise InputError(f"the density or energy of {key} is too large to compute with")
    data = InitialData(key, case.dimension, profiles, samples, surveys)
    if any(survey.width < _NARROWEST for survey in data.profile_surveys):
        raise InputError(f"the temperature or energy of {key} is too small to compute with")
    if source:
        # A survey counts negative values as zero, and so could take such a source for none.
        with ranks.together():
            for survey in surveys:
                data.at(np.linspace(survey.box[0], survey.box[1], 9).T)
    return data


def per_axis(value: float | Sequence[float] | None, dimension: int) -> Floats:
    return np.zeros(dimension) + (0.0 if value is None else np.array(value))


def _maxwellian(case: CaseFile, name: str, start: MaxwellianStart) -> Profile:
    first = bath_of(case, name, start).at(case.time.start)
    if math.isfinite(light := light_of(case)):
        return Juttner(Moments(first.density, first.proper_drift, first.variances), light)
    return distributions.Maxwellian(first.density, first.drift, first.variances)


def _kappa(case: CaseFile, name: str, start: KappaStart) -> Profile:
    d, per_mass = case.dimension, temperature_unit(case) / mass_of(case.species[name])
    variances = per_axis(start.temperature, d) * per_mass
    light, drift = light_of(case), per_axis(start.drift, d)
    own = Moments(
        start.plain_density, proper_drift(f"the drift of {name}", drift, light), variances
    )
    return (
        kappa_of(own, start.kappa)
        if math.isinf(light)
        else relativistic_kappa(own, start.kappa, light)
    )


def _shell(case: CaseFile, _name: str, start: ShellStart) -> Profile:
    return distributions.Shell(case.dimension, start.radius, start.sharpness)


def _fast(case: CaseFile, name: str, start: FastStart) -> Profile:
    is_beam = start.direction is not None
    peak = start.energy / distributions.mean_fast_energy(1.0, start.spread, is_beam, case.dimension)
    speed = math.sqrt(2 * peak * temperature_unit(case) / mass_of(case.species[name]))
    if math.isfinite(light := light_of(case)):
        energy = start.energy * temperature_unit(case) / mass_of(case.species[name])
        speed = fast_speed(energy, start.spread, is_beam, light)
    if start.direction is None:
        shell = distributions.fast_shell(case.dimension, start.plain_density, speed, start.spread)
        if start.pitch is None:
            return shell
        return distributions.Ring(shell, start.pitch, start.pitch_spread)
    drift = speed * np.array(start.direction) / math.hypot(*start.direction)
    variances = np.full(case.dimension, (start.spread * speed) ** 2)
    return distributions.Maxwellian(start.plain_density, drift, variances)


def _formula(case: CaseFile, _name: str, start: FormulaStart) -> Profile:
    return distributions.Pointwise(parse_formula(start.expression, case.dimension))


def _gridded(case: CaseFile, name: str, start: GridStart) -> Profile:
    from landau_mpi.io.readers import read_gridded

    gridded = read_gridded(Path(start.file), case.dimension, start.species, start.iteration)
    values, grid = gridded.planes(0, gridded.values.shape[0]), case.grid_of(name)
    if gridded.axes is not None:
        return distributions.Tabulated(values, gridded.axes)
    if grid.half_width is None:
        raise InputError(f"{start.file} has no velocity axes, so grid.half_width must give its box")
    center = tuple(per_axis(grid.center, case.dimension))
    axes = [
        Box(center, grid.half_width, cells).axes()[axis] for axis, cells in enumerate(values.shape)
    ]
    return distributions.Tabulated(values, axes)


_PROFILES: dict[str, Callable[[CaseFile, str, Any], Profile]] = {
    "maxwellian": _maxwellian,
    "kappa": _kappa,
    "bkw": bkw_start,
    "shell": _shell,
    "fast": _fast,
    "formula": _formula,
    "grid": _gridded,
}


def _sample(ranks: Ranks, case: CaseFile, name: str, start: ParticlesStart) -> Sample:
    from landau_mpi.io.readers import Wanted, read_species
    from landau_mpi.io.readers.own_snapshots import read_attributes

    mass, charge = mass_of(case.species[name]), case.species[name].charge
    wanted = Wanted(name, case.dimension, mass, charge, start.density, case.units == "SI")
    path, choice = Path(start.file), (start.species, start.iteration)
    velocities, weights = read_species(ranks, path, wanted, *choice)
    return Sample(velocities, weights, ranks.on_root(lambda: read_attributes(path, *choice)))


def _survey(ranks: Ranks, case: CaseFile, name: str, key: str, profile: Profile) -> Survey:
    if (bounds := profile.bounds()) is not None:
        survey = survey_profile(ranks, profile, bounds)
        return replace(survey, moments=profile.moments) if isinstance(profile, Juttner) else survey
    assert isinstance(profile, distributions.Pointwise)
    formula, grid = profile.function, case.grid_of(name)
    assert isinstance(formula, Formula)
    if found := ranks.on_root(lambda: subdivided(formula, case.dimension)):
        v, sides = (rows[:, ranks.share(rows.shape[1])] for rows in found)
        survey = survey_cells(ranks, profile, Cells(v, sides.prod(axis=0), sides))
        return replace(survey, moments=profile.moments) if isinstance(profile, Kappa) else survey
    if isinstance(profile, Kappa):
        raise InputError(f"{key}.kappa is so near 1.5 that its energy lies at no finite speed")
    refusal = f"{key}.expression does not die away at large speeds"
    if key.endswith("source"):
        raise InputError(f"{refusal}, so it has no density")
    if grid.half_width is None:
        raise InputError(f"{refusal}, so grid.half_width must say where to cut it")
    box = np.add.outer([-grid.half_width, grid.half_width], per_axis(grid.center, case.dimension))
    return survey_profile(ranks, profile, box)
