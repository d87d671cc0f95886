"""A file's particles as a species of a case: does the file mean what the case takes it to mean?"""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError, LandauWarning
from landau_mpi.io.readers.openpmd_particles import Provenance
from landau_mpi.io.readers.particle_files import read_particle_file
from landau_mpi.parallel import Ranks
from landau_mpi.physics.plasma import NAMED_MASSES, SPEED_OF_LIGHT

# Lets whole numbers of atomic mass units or proton masses pass for an ion's true mass.
_MASS_TOLERANCE = 0.01
# In units of e: above the round-off of single precision.
_CHARGE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Wanted:
    """The species that the particles are to be, as the case describes it."""

    name: str
    dimension: int
    mass: float
    charge: float
    density: float | None
    si: bool


def read_species(
    ranks: Ranks, path: Path, wanted: Wanted, species: str | None, iteration: int | None
) -> tuple[Floats, Floats]:
    """This rank's velocities (d, n), and weights that add up to the density. Collective."""
    d, mass = wanted.dimension, wanted.mass if wanted.si else None
    found = read_particle_file(ranks, path, d, species, iteration, mass)
    velocities, provenance = found.columns[:d], found.provenance
    weights = found.columns[d] if len(found.columns) > d else None
    shares = np.ones(velocities.shape[1]) if weights is None else weights
    with np.errstate(over="ignore"):
        total = float(ranks.sum(shares.sum()))
    # A name such as "electron" implies no mass in a case without units.
    if wanted.si or provenance is not None:
        _check_mass(ranks, path, wanted, found.masses)
    if wanted.si:
        _check_charge(ranks, path, wanted, found.charges)
        _check_speeds(ranks, path, wanted, velocities, shares)
    if wanted.density is None and weights is not None:
        if provenance is not None and not provenance.per_volume:
            raise InputError(_no_density(path, wanted, provenance, total))
        return velocities, weights
    if wanted.density is None and provenance is not None and wanted.si:
        raise InputError(f"{path} has no weighting: give species.{wanted.name}.initial.density")
    density = 1.0 if wanted.density is None else wanted.density
    return velocities, shares * (density / (total or 1.0))


def _no_density(path: Path, wanted: Wanted, provenance: Provenance, total: float) -> str:
    message = (
        f"the weights in {path} add up to {total:.6g} and are not marked as per volume: give "
        f"species.{wanted.name}.initial.density"
    )
    if not provenance.extent:
        return message
    # Not taken unasked: a dump may hold a bunch, a slice or a random part of the particles.
    return (
        f"{message}. If the file has all the particles and they fill its mesh, that is "
        f"{total / provenance.extent:.6g} per cubic metre"
    )


def _check_mass(ranks: Ranks, path: Path, wanted: Wanted, masses: Floats) -> None:
    extremes = ranks.min(masses.min(initial=np.inf)), ranks.max(masses.max(initial=0))
    if extremes[0] > extremes[1]:
        return
    if extremes[1] > (1 + _MASS_TOLERANCE) * extremes[0]:
        low, high = (_named(mass, wanted.si) for mass in extremes)
        raise InputError(
            f"{path} mixes masses from {low} to {high}, but a species has one: "
            "save each kind of particle as a species of its own"
        )
    found = max(extremes, key=lambda mass: abs(mass - wanted.mass))
    if abs(found - wanted.mass) > _MASS_TOLERANCE * wanted.mass:
        message = (
            f"{path} holds particles of mass {_named(found, wanted.si)}, but "
            f"species.{wanted.name}.mass is {_named(wanted.mass, wanted.si)}"
        )
        if wanted.si:
            raise InputError(message)
        # A case without units may mean to give the file's numbers another scale.
        _warn(ranks, message)


def _check_charge(ranks: Ranks, path: Path, wanted: Wanted, charges: Floats) -> None:
    low, high = ranks.min(charges.min(initial=np.inf)), ranks.max(charges.max(initial=-np.inf))
    if high - low > _CHARGE_TOLERANCE:
        raise InputError(
            f"{path} mixes charges from {low:.4g} e to {high:.4g} e, but a species has one: "
            "save each charge state as a species of its own"
        )
    if low <= high and abs(low - wanted.charge) > _CHARGE_TOLERANCE:
        raise InputError(
            f"{path} holds particles of charge {low:.4g} e, but species.{wanted.name}.charge is "
            f"{wanted.charge:g}; correct it, or leave out mass and charge to take the file's"
        )


def _named(mass: float, si: bool) -> str:
    name = min(NAMED_MASSES, key=lambda name: abs(NAMED_MASSES[name] - mass))
    is_named = abs(NAMED_MASSES[name] - mass) <= _MASS_TOLERANCE * mass
    return f"{mass:.6g}" + " kg" * si + f" ({name})" * bool(is_named)


def _check_speeds(
    ranks: Ranks, path: Path, wanted: Wanted, velocities: Floats, weights: Floats
) -> None:
    with np.errstate(all="ignore"):
        squares = ((velocities / SPEED_OF_LIGHT) ** 2).sum(axis=0)
        total, beyond = ranks.sum([weights.sum(), weights[squares >= 1].sum()])
    if beyond > total / 2:
        raise InputError(
            f"{path}: {100 * beyond / total:.3g}% of the particles of {wanted.name} have a "
            "velocity, or momentum over mass, above the speed of light, and given particles are "
            "not relativistic; are the units and the mass right?"
        )


def _warn(ranks: Ranks, message: str) -> None:
    if ranks.is_root:
        warnings.warn(message, LandauWarning, stacklevel=2)
