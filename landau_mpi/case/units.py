"""Masses, charges and temperatures in a case's units."""

import math

from landau_mpi.case.schema import CaseFile, SpeciesTable
from landau_mpi.physics.plasma import ELECTRON_VOLT, ELEMENTARY_CHARGE, NAMED_MASSES, SPEED_OF_LIGHT


def mass_of(species: SpeciesTable) -> float:
    return NAMED_MASSES[species.mass] if isinstance(species.mass, str) else species.mass


def charge_of(case: CaseFile, species: SpeciesTable) -> float:
    """The charge, in coulombs if the case is in SI."""
    return species.charge * (ELEMENTARY_CHARGE if case.units == "SI" else 1.0)


def light_of(case: CaseFile) -> float:
    """The speed of light, which is infinite unless the case is relativistic."""
    return SPEED_OF_LIGHT if case.collisions.relativistic is True else math.inf


def temperature_unit(case: CaseFile) -> float:
    """The energy that a temperature of 1 stands for."""
    return ELECTRON_VOLT if case.units == "SI" else 1.0
