"""Warnings about cases that will run, but may not mean what their authors think."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from landau_mpi.case.initial import InitialData
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import mass_of
from landau_mpi.particles import Lattice
from landau_mpi.physics.plasma import ELECTRON_VOLT, SPEED_OF_LIGHT

# The share of a species' mass that may be cut off or escape without a word.
NOTABLE_SHARE = 2e-4

_JOULES_BELOW, _KELVIN_ABOVE = 1e-8, 2e5
_RELATIVISTIC = 0.2
_HEAVIEST_ION = 1e-22


def about_units(case: CaseFile, data: Mapping[str, InitialData]) -> Iterator[str]:
    if case.units != "SI":
        return
    for name, species in case.species.items():
        mass, moments = mass_of(species), data[name].moments
        key = f"species.{name}.initial.temperature"
        temperature = mass * moments.variance / ELECTRON_VOLT
        speed = math.sqrt(moments.variances.max()) / SPEED_OF_LIGHT
        if 0 < temperature < _JOULES_BELOW:
            yield f"{key} is {temperature:.3g} eV, which looks like joules; it must be in eV"
        if temperature > _KELVIN_ABOVE:
            yield f"{key} is {temperature:.3g} eV, which looks like kelvin; 1 eV is 11,605 K"
        if speed > _RELATIVISTIC:
            yield (
                f"{key} gives a thermal speed of {speed:.2g} times that of light, and the Landau "
                "equation is not relativistic"
            )
        if np.linalg.norm(moments.drift) > _RELATIVISTIC * SPEED_OF_LIGHT:
            yield f"species.{name}.initial.drift is near the speed of light; it must be in m/s"
        if mass > _HEAVIEST_ION:
            yield f'species.{name}.mass is {mass:g} kg; in SI give kg, or a name such as "proton"'
        if species.mass in ("alpha", "helion") and "charge" not in species.model_fields_set:
            yield f"species.{name}.charge is not given, so it is 1; a bare {species.mass} has 2"


def about_lattices(
    case: CaseFile, data: Mapping[str, InitialData], lattices: Mapping[str, Lattice]
) -> Iterator[str]:
    for name, lattice in lattices.items():
        density = data[name].moments.density
        surveys = data[name].surveys[: len(data[name].profiles)]
        outside = sum(survey.mass_outside(*lattice.box) for survey in surveys)
        if outside > NOTABLE_SHARE * density:
            yield (
                f"the box cuts off {100 * outside / density:.2g}% of the mass of {name}; raise "
                "grid.half_width or move grid.center"
            )
        narrow = [survey for survey in surveys if 1.5 * survey.width < lattice.spacing]
        if narrow:
            share = sum(survey.moments.density for survey in narrow) / density
            width = min(survey.width for survey in narrow)
            yield (
                f"{100 * share:.3g}% of the mass of {name} has features {width:.2g} wide, narrower "
                f"than the spacing {lattice.spacing:.2g}; raise grid.cells to at least "
                f"{math.ceil(2 * lattice.half_width / width)}"
            )
    products = [mass_of(case.species[name]) * lattice.epsilon for name, lattice in lattices.items()]
    if (ratio := max(products) / min(products)) > 1.1:
        yield (
            f"mass × grid.epsilon differs between species by a factor {ratio:.3g}, so they will "
            "end at slightly different temperatures; make each spacing proportional "
            "to 1/√mass, or leave grid.cells out"
        )
