"""Warnings about cases that will run, but may not mean what their authors think."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from landau_mpi.case.initial import InitialData
from landau_mpi.case.schema import CaseFile, FastStart, MaxwellianStart
from landau_mpi.case.units import mass_of
from landau_mpi.errors import InputError
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.plasma import ELECTRON_VOLT, SPEED_OF_LIGHT
from landau_mpi.solvers.particle.lattice.particles import Lattice

# The share of a species' mass that may be cut off or escape without a word.
NOTABLE_SHARE = 2e-4
# A lattice that gets this share of the density wrong is refused.
_GROSS_SHARE = 0.1

_JOULES_BELOW, _KELVIN_ABOVE = 1e-8, 2e5
_RELATIVISTIC = 0.2
HEAVIEST_ION = 1e-22
_THINNEST = 100.0

# Spacings in units of the narrowest width. Past the first, rates are poor in each frame; past the
# second, so are the density and temperature themselves.
_COARSE = {"fixed": (0.6, "too low by tens of percent"), "own": (0.9, "off by several percent")}
_BLIND = 1.5


def about_units(case: CaseFile, typical: Sequence[Moments]) -> Iterator[str]:
    if case.units != "SI":
        return
    for (name, species), moments in zip(case.species.items(), typical, strict=True):
        mass = mass_of(species)
        if mass > HEAVIEST_ION:
            is_missing = "mass" not in species.model_fields_set
            size = "required" if is_missing else f"{mass:g} kg"
            remedy = 'in SI give kg, or a name such as "proton"'
            yield _unless_gross(f"species.{name}.mass is {size}; {remedy}", is_missing)
            continue
        if 0 < moments.density < _THINNEST:
            yield f"the density of {name} is only {moments.density:.3g} m⁻³; is it given, in m⁻³?"
        is_given = any(isinstance(start, MaxwellianStart) for start in species.initial)
        is_fast = any(isinstance(start, FastStart) for start in (*species.initial, *species.source))
        key = f"species.{name}.initial.temperature" if is_given else f"the temperature of {name}"
        temperature = mass * moments.variance / ELECTRON_VOLT
        speed = math.sqrt(moments.variances.max()) / SPEED_OF_LIGHT
        if 0 < temperature < _JOULES_BELOW:
            yield f"{key} is {temperature:.3g} eV, which looks like joules; it must be in eV"
        if temperature > _KELVIN_ABOVE and not is_fast:
            yield f"{key} is {temperature:.3g} eV, which looks like kelvin; 1 eV is 11,605 K"
        if speed > _RELATIVISTIC:
            yield (
                f"{key} gives a thermal speed of {speed:.2g} times that of light, and the Landau "
                "equation is not relativistic"
            )
        if np.linalg.norm(moments.drift) > _RELATIVISTIC * SPEED_OF_LIGHT:
            yield f"species.{name}.initial.drift is near the speed of light; it must be in m/s"


def about_lattices(
    case: CaseFile, data: Mapping[str, InitialData], lattices: Mapping[str, Lattice]
) -> Iterator[str]:
    for name, lattice in lattices.items():
        density = data[name].moments.density
        surveys = data[name].profile_surveys
        outside = sum(survey.mass_outside(*lattice.box) for survey in surveys)
        if outside > NOTABLE_SHARE * density:
            yield _unless_gross(
                f"the box cuts off {100 * outside / density:.2g}% of the mass of {name}; raise "
                "grid.half_width or move grid.center, or leave the box's keys out",
                outside > _GROSS_SHARE * density,
            )
        yield from _about_spacing(case, name, data[name], lattice)
    for name, species in case.species.items():
        resolution, (coarsest, harm) = case.grid_of(name).resolution or 0.0, _COARSE["own"]
        is_fitted = species.model == "kinetic" and not (name in lattices or data[name].samples)
        if is_fitted and resolution > coarsest:
            yield f"{name} is coarse, so its collision rates may be {harm}; lower grid.resolution"
    products = [mass_of(case.species[name]) * lattice.epsilon for name, lattice in lattices.items()]
    if case.method.frame == "fixed" and products and (ratio := max(products) / min(products)) > 1.1:
        yield (
            f"mass × grid.epsilon differs between species by a factor {ratio:.3g}, so they will "
            "end at slightly different temperatures; make each spacing proportional "
            "to 1/√mass, or leave grid.cells out"
        )


def _about_spacing(case: CaseFile, name: str, data: InitialData, lattice: Lattice) -> Iterator[str]:
    surveys, spacing = data.profile_surveys, lattice.spacing
    width = min((survey.width for survey in surveys), default=math.inf)
    remedy = f"raise grid.cells to at least {math.ceil(4 * lattice.half_width / width)}"
    if case.method.frame == "own" and not case.grid_of(name).cells:
        remedy = "lower grid.resolution"
    if narrow := [survey for survey in surveys if _BLIND * survey.width < spacing]:
        share = sum(survey.moments.density for survey in narrow) / data.moments.density
        yield _unless_gross(
            f"{100 * share:.3g}% of the mass of {name} has features {width:.2g} wide, narrower "
            f"than the spacing {spacing:.2g}, so even its density will be wrong; {remedy}",
            share > _GROSS_SHARE and spacing > 2 * _BLIND * width,
        )
        return
    assert case.method.frame is not None
    coarsest, harm = _COARSE[case.method.frame]
    if spacing > coarsest * width and case.method.solver == "particle":
        yield (
            f"the spacing of {name} is {spacing / width:.2g} times its narrowest scale, so its "
            f"collision rates may be {harm}; {remedy}"
        )


def _unless_gross(warning: str, is_gross: bool) -> str:
    if is_gross:
        raise InputError(warning)
    return warning
