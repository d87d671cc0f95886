"""The initial data of each species, in the case's units: profiles, and particles from files."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.bkw import bkw_start
from landau_mpi.case.schema import (
    CaseFile,
    FastStart,
    FormulaStart,
    GridStart,
    MaxwellianStart,
    ParticlesStart,
    ShellStart,
    Start,
)
from landau_mpi.case.units import mass_of, temperature_unit
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Lattice
from landau_mpi.physics import distributions
from landau_mpi.physics.distributions import Profile
from landau_mpi.physics.formula import parse_formula
from landau_mpi.physics.moments import Moments, mixture
from landau_mpi.physics.plasma import SPEED_OF_LIGHT
from landau_mpi.physics.survey import Survey, find_bounds, survey_profile, survey_sample

# Products of two such densities or energies are still finite.
_LARGEST = 1e150
# So is the volume of a cell in a profile of this width, and its inverse.
_NARROWEST = 1e-50


@dataclass(frozen=True)
class Sample:
    """This rank's share of given particles: velocities (d, n) and weights (n)."""

    velocities: Floats
    weights: Floats


@dataclass(frozen=True)
class InitialData:
    """The parts of a species, which add up; `surveys` has the profiles' and then the samples'."""

    key: str
    dimension: int
    profiles: list[Profile]
    samples: list[Sample]
    surveys: list[Survey]

    @property
    def profile_surveys(self) -> list[Survey]:
        return self.surveys[: len(self.profiles)]

    @property
    def moments(self) -> Moments:
        nothing = Moments(0.0, np.zeros(self.dimension), np.zeros(self.dimension))
        return mixture([survey.moments for survey in self.surveys] or [nothing])

    @property
    def width(self) -> float:
        """The narrowest scale of any part."""
        return min((survey.width for survey in self.surveys), default=math.inf)

    def at(self, velocities: Floats) -> Floats:
        """The sum of the profiles at (d, n) velocities."""
        values = np.zeros(velocities.shape[1])
        for profile in self.profiles:
            values += profile.at(list(velocities))
        self.require_valid(values, lambda index: velocities[:, index])
        return values

    def require_valid(self, values: Floats, velocity_of: Callable[[int], Floats]) -> None:
        for bad in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
            where = ", ".join(f"{v:g}" for v in velocity_of(bad).flat)
            raise InputError(
                f"{self.key} is {values[bad]:g} at v = ({where}); a distribution must be finite "
                "and not negative"
            )


def source_data(ranks: Ranks, case: CaseFile) -> dict[str, InitialData]:
    """Each source that gives anything, read as density per unit time."""
    sources = {name: initial_data(ranks, case, name, "source") for name in case.species}
    for data in sources.values():
        # A survey counts negative values as zero, and so could take such a source for none.
        with ranks.together():
            for survey in data.surveys:
                data.at(np.linspace(survey.box[0], survey.box[1], 9).T)
    return {name: data for name, data in sources.items() if data.moments.density > 0}


def initial_data(ranks: Ranks, case: CaseFile, name: str, part: str = "initial") -> InitialData:
    key = f"species.{name}.{part}"
    profiles, samples = [], []
    for start in getattr(case.species[name], part):
        if isinstance(start, ParticlesStart):
            samples.append(_sample(ranks, case, name, start))
        else:
            with ranks.together():
                profiles.append(_PROFILES[start.kind](case, name, start))
    with np.errstate(over="ignore", invalid="ignore"):
        surveys = [survey_profile(ranks, f, _bounds(ranks, case, name, key, f)) for f in profiles]
        surveys += [survey_sample(ranks, sample.velocities, sample.weights) for sample in samples]
    for survey in surveys:
        size = survey.moments.density * (1 + survey.moments.variance)
        if not (size < _LARGEST and survey.width > 0):
            raise InputError(f"the density or energy of {key} is too large to compute with")
    data = InitialData(key, case.dimension, profiles, samples, surveys)
    if any(survey.width < _NARROWEST for survey in data.profile_surveys):
        raise InputError(f"the temperature or energy of {key} is too small to compute with")
    return data


def per_axis(value: float | Sequence[float] | None, dimension: int) -> Floats:
    return np.zeros(dimension) + (0.0 if value is None else np.array(value))


def maxwellian(case: CaseFile, name: str, start: Start) -> distributions.Maxwellian:
    assert isinstance(start, MaxwellianStart)
    d, energy = case.dimension, temperature_unit(case)
    variances = per_axis(start.temperature, d) * energy / mass_of(case.species[name])
    return distributions.Maxwellian(start.density, per_axis(start.drift, d), variances)


def _shell(case: CaseFile, _name: str, start: ShellStart) -> Profile:
    return distributions.Shell(case.dimension, start.radius, start.sharpness)


def _fast(case: CaseFile, name: str, start: FastStart) -> Profile:
    is_beam = start.direction is not None
    peak = start.energy / distributions.mean_fast_energy(1.0, start.spread, is_beam, case.dimension)
    speed = math.sqrt(2 * peak * temperature_unit(case) / mass_of(case.species[name]))
    if case.units == "SI" and speed >= SPEED_OF_LIGHT:
        raise InputError(
            f"an energy of {start.energy:g} eV gives species.{name} {speed / SPEED_OF_LIGHT:.3g} "
            "times the speed of light, since the Landau equation is not relativistic"
        )
    if start.direction is None:
        return distributions.fast_shell(case.dimension, start.density, speed, start.spread)
    drift = speed * np.array(start.direction) / math.hypot(*start.direction)
    variances = np.full(case.dimension, (start.spread * speed) ** 2)
    return distributions.Maxwellian(start.density, drift, variances)


def _formula(case: CaseFile, _name: str, start: FormulaStart) -> Profile:
    return distributions.Pointwise(parse_formula(start.expression, case.dimension))


def _gridded(case: CaseFile, name: str, start: GridStart) -> Profile:
    from landau_mpi.io.readers import read_gridded

    gridded = read_gridded(Path(start.file), case.dimension, start.species, start.iteration)
    grid = case.grid_of(name)
    if gridded.axes is not None:
        return distributions.Tabulated(gridded.planes, gridded.axes)
    if grid.half_width is None:
        raise InputError(f"{start.file} has no velocity axes, so grid.half_width must give its box")
    center = tuple(per_axis(grid.center, case.dimension))
    axes = [
        Lattice(center, grid.half_width, cells, 0.0).axes()[axis]
        for axis, cells in enumerate(gridded.values.shape)
    ]
    return distributions.Tabulated(gridded.planes, axes)


_PROFILES: dict[str, Callable[[CaseFile, str, Any], Profile]] = {
    "maxwellian": maxwellian,
    "bkw": bkw_start,
    "shell": _shell,
    "fast": _fast,
    "formula": _formula,
    "grid": _gridded,
}


def _sample(ranks: Ranks, case: CaseFile, name: str, start: ParticlesStart) -> Sample:
    from landau_mpi.io.readers import Wanted, read_species

    mass, charge = mass_of(case.species[name]), case.species[name].charge
    wanted = Wanted(name, case.dimension, mass, charge, start.density, case.units == "SI")
    return Sample(*read_species(ranks, Path(start.file), wanted, start.species, start.iteration))


def _bounds(ranks: Ranks, case: CaseFile, name: str, key: str, profile: Profile) -> Floats:
    bounds, grid = profile.bounds(), case.grid_of(name)
    if bounds is None:
        bounds = find_bounds(ranks, profile, case.dimension)
    if bounds is not None:
        return bounds
    refusal = f"{key}.expression does not die away at large speeds"
    if key.endswith("source"):
        raise InputError(f"{refusal}, so it has no density")
    if grid.half_width is None:
        raise InputError(f"{refusal}, so grid.half_width must say where to cut it")
    return np.add.outer([-grid.half_width, grid.half_width], per_axis(grid.center, case.dimension))
