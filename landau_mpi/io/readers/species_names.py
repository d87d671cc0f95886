"""What the name that a file gives a species says about its particle."""

import re
from typing import NamedTuple

from scipy.constants import atomic_mass

from landau_mpi.physics.plasma import NAMED_CHARGES, NAMED_MASSES

# openPMD's speciesType: an isotope such as #12C, perhaps with a charge such as +, ++ or +6.
_ISOTOPE = re.compile(r"(#(\d+)[A-Z][a-z]?)(?:(\++|-+)|([-+]\d+))?")
_NUCLEI = {"#1H": "proton", "#2H": "deuteron", "#3H": "triton", "#3He": "helion", "#4He": "alpha"}


class Particle(NamedTuple):
    """A mass in kg and a charge in units of e, each None if it is not stated."""

    mass: float | None = None
    charge: float | None = None


def particle_named(label: str) -> Particle:
    if (name := label.lower().removesuffix("s")) in NAMED_MASSES:
        return Particle(NAMED_MASSES[name], NAMED_CHARGES.get(name, 1.0))
    if not (match := _ISOTOPE.fullmatch(label)):
        return Particle()
    isotope, nucleons, signs, number = match.groups()
    mass = NAMED_MASSES[_NUCLEI[isotope]] if isotope in _NUCLEI else int(nucleons) * atomic_mass
    if signs or number:
        return Particle(mass, float(number or f"{signs[0]}{len(signs)}"))
    # Only hydrogen has a single ion.
    return Particle(mass, 1.0 if isotope.endswith("H") else None)
