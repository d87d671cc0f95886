"""Warnings about cases that will run, but may not mean what their authors think."""

from collections.abc import Iterator, Sequence

from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import mass_of
from landau_mpi.errors import InputError
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.plasma import ELECTRON_VOLT, NAMED_MASSES
from landau_mpi.problem.starts import FastStart, MaxwellianStart

_JOULES_BELOW, _KELVIN_ABOVE = 1e-8, 2e5
HEAVIEST_ION = 1e-22
_THINNEST = 100.0


def about_units(case: CaseFile, typical: Sequence[Moments]) -> Iterator[str]:
    if case.units != "SI":
        return
    for (name, species), moments in zip(case.species.items(), typical, strict=True):
        mass = mass_of(species)
        if mass > HEAVIEST_ION:
            remedy = 'in SI give kg, or a name such as "proton"'
            if "mass" not in species.model_fields_set:
                raise InputError(f"species.{name}.mass is required; {remedy}")
            yield f"species.{name}.mass is {mass:g} kg; {remedy}"
            continue
        if 0 < moments.density < _THINNEST:
            yield f"the density of {name} is only {moments.density:.3g} m⁻³; is it given, in m⁻³?"
        is_given = any(isinstance(start, MaxwellianStart) for start in species.initial)
        is_fast = any(isinstance(start, FastStart) for start in (*species.initial, *species.source))
        key = f"species.{name}.initial.temperature" if is_given else f"the temperature of {name}"
        temperature = mass * moments.variance / ELECTRON_VOLT
        if 0 < temperature < _JOULES_BELOW:
            yield f"{key} is {temperature:.3g} eV, which looks like joules; it must be in eV"
        # Electrons are seldom hotter than a few mc², and ions than a fraction of that.
        hottest = _KELVIN_ABOVE * (10 if mass < 2 * NAMED_MASSES["electron"] else 1)
        if temperature > hottest and not (is_fast or case.collisions.relativistic is True):
            yield f"{key} is {temperature:.3g} eV, which looks like kelvin; 1 eV is 11,605 K"
