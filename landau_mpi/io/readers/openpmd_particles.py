"""A species' particles in an openPMD file, as the standard and common PIC codes lay them out."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import listed, named_columns
from landau_mpi.io.readers.hdf5_files import hdf5_file, is_dataset, stored_dataset
from landau_mpi.io.readers.openpmd_layout import (
    chosen_member,
    is_vector,
    iteration_group,
    members,
    number,
    shape_of,
    text,
)
from landau_mpi.io.readers.species_names import Particle, particle_named
from landau_mpi.io.readers.stored import own_rows, read_rows, require_real
from landau_mpi.parallel import Ranks
from landau_mpi.physics.plasma import ELEMENTARY_CHARGE

# The standard's name, and that of Smilei and BeamPhysics.
_WEIGHT_NAMES = ("weighting", "weight")
# Not "W", which is the work done on Smilei's particles.
_POSSIBLE_WEIGHT = re.compile(r"w|.*(?i:weight|wgt).*")
_ALIVE = 1
# Enough rows to find a particle that has a weight and is not lost.
_FIRST_ROWS = 10_000


@dataclass(frozen=True)
class Provenance:
    """What an openPMD file tells about its particles, besides their velocities and weights.

    The weights are a density if `per_volume`; otherwise dividing by `extent`, where it is known,
    gives the mean over the mesh.
    """

    per_volume: bool
    extent: float | None


def read_openpmd_particles(
    ranks: Ranks,
    path: Path,
    dimension: int,
    species: str | None,
    iteration: int | None,
    mass: float | None,
) -> tuple[Floats, Floats, Floats, Provenance]:
    """This rank's particles, masses and charges, as `FileParticles` holds them.

    `mass`, in kg, serves for a file that gives none.
    """
    with hdf5_file(path) as file:
        group = iteration_group(path, file, iteration)
        member = chosen_member(path, group, "particles", species)
        records = _Records(path, member, dimension, lambda n: own_rows(ranks, n, str(path)))
        weights = records.weights()
        masses, charges = records.masses(weights), records.charges(weights)
        momenta = records.momenta(weights)
        known = records.telling(weights)
        power = records.length_power()
        software = text(file.attrs.get("software", ""))
        # Smilei has labelled weights, and even momenta, as per volume when they were not.
        per_volume = software == "landau_mpi" or (power == -3 and software != "Smilei")
        extent = None if software == "Smilei" else _extent(group, 3 + power)

    if masses is None:
        if mass is None:
            raise InputError(
                f"{records.where} has no mass, and velocity is momentum over mass: give the case "
                'units = "SI", and the species its mass'
            )
        masses = np.full(len(known), mass)
    if not (masses[known] > 0).all():
        raise InputError(
            f"{records.where}: the mass must be positive, as velocity is momentum over mass"
        )
    with np.errstate(all="ignore"):
        columns = np.where(known, momenta / masses, 0)
    if weights is not None:
        columns = np.vstack([columns, weights])
    charges = np.empty(0) if charges is None else charges[known]
    return columns, masses[known], charges, Provenance(per_volume, extent)


def first_particle(
    path: Path, dimension: int, species: str | None, iteration: int | None
) -> Particle:
    with hdf5_file(path) as file:
        member = chosen_member(path, iteration_group(path, file, iteration), "particles", species)
        records = _Records(path, member, dimension, lambda count: range(min(count, _FIRST_ROWS)))
        weights = records.weights()
        known, found = records.telling(weights), (records.masses(weights), records.charges(weights))
    return Particle(*(float(x[known][0]) if x is not None and known.any() else None for x in found))


class _Records:
    """Some rows of a species' records, in SI units and for one real particle."""

    def __init__(
        self, path: Path, group: Any, dimension: int, rows_of: Callable[[int], range]
    ) -> None:
        self._path, self._group, self.where = path, group, f"{path}, {group.name}"
        if is_dataset(group) or not is_vector(group.get("momentum")):
            raise InputError(f"{self.where} has no momentum, and velocity is momentum over mass")
        self._axes = "xyz"[:dimension]
        found = [f"v{axis}" for axis in group["momentum"]]
        named_columns(found, dimension, f"{self.where}/momentum")
        self._count = math.prod(shape_of(group["momentum/x"]))
        self._rows = rows_of(self._count)
        self._named = particle_named(text(group.attrs.get("speciesType", "")))
        self._weight = next((name for name in _WEIGHT_NAMES if name in group), None)
        self._alive = np.full(len(self._rows), True)
        if "particleStatus" in group:
            self._alive = self._values("particleStatus") == _ALIVE

    def weights(self) -> Floats | None:
        """Zero for particles that the file marks as lost."""
        if self._weight:
            return np.where(self._alive, self._values(self._weight), 0.0)
        if others := [name for name in self._group if _POSSIBLE_WEIGHT.fullmatch(name)]:
            raise InputError(
                f"{self.where} has no weighting, but has {listed(others)}; rename that record "
                "weighting if it holds the weights, and remove it otherwise"
            )
        if self._power("momentum") or self._power("mass"):
            raise InputError(
                f"{self.where} has no weighting, which is needed as the momentum or mass is "
                "that of whole macroparticles"
            )
        return self._alive.astype(float) if "particleStatus" in self._group else None

    def masses(self, weights: Floats | None) -> Floats | None:
        if "mass" in self._group:
            return self._of_one("mass", self._values("mass"), weights)
        return None if self._named.mass is None else np.full(len(self._rows), self._named.mass)

    def charges(self, weights: Floats | None) -> Floats | None:
        """In units of e."""
        # WarpX gives every ion that it can ionise the charge e, and keeps its state apart.
        for name in ("ionizationLevel", "ionization_level"):
            if name in self._group:
                return self._values(name)
        # The charge of a whole macroparticle says nothing without its weight.
        if "charge" in self._group and (self._weight or not self._power("charge")):
            return self._of_one("charge", self._values("charge"), weights) / ELEMENTARY_CHARGE
        return None if self._named.charge is None else np.full(len(self._rows), self._named.charge)

    def momenta(self, weights: Floats | None) -> Floats:
        momenta = np.zeros((len(self._axes), len(self._rows)))
        for record in ("momentum", "momentumOffset"):
            for row, axis in zip(momenta, self._axes, strict=True):
                if f"{record}/{axis}" in self._group:
                    row += self._of_one(record, self._values(f"{record}/{axis}"), weights)
        return momenta

    def telling(self, weights: Floats | None) -> Any:
        """Which rows tell a velocity: not those that were multiplied by a weight of zero.

        Faulty weights are passed over here, to be reported as such.
        """
        if weights is None or not any(map(self._power, ("momentum", "mass", "charge"))):
            return self._alive
        return np.isfinite(weights) & (weights > 0)

    def length_power(self) -> float:
        """The power of the metre in the unit of the weights, or NaN if it has other units too."""
        if not self._weight:
            return math.nan
        length, *others = self._group[self._weight].attrs.get("unitDimension", [0])
        return math.nan if any(others) else float(length)

    def _of_one(self, record: str, values: Floats, weights: Floats | None) -> Floats:
        with np.errstate(all="ignore"):
            return values if weights is None else values / weights ** self._power(record)

    def _power(self, name: str) -> float:
        """The power of the weight by which a record's values exceed those of one real particle."""
        record = self._group.get(name)
        is_weighted = record is not None and number(record, "macroWeighted", 0)
        return number(record, "weightingPower", 1) if is_weighted else 0

    def _values(self, name: str) -> Floats:
        component = self._group[name]
        unit = number(component, "unitSI", 1)
        if not is_dataset(component):
            # Its own length is no guide: FBPIC gives every constant the length 1.
            return np.full(len(self._rows), unit * number(component, "value", np.nan))
        if component.shape != (self._count,):
            raise InputError(
                f"{self.where}: {name} has shape {component.shape}, but needs one value for each "
                f"of {self._count} particles"
            )
        stored = stored_dataset(self._path, component)
        require_real(stored, f"{self._path}, {component.name}")
        return unit * read_rows(stored, self._rows)


def _extent(iteration: Any, axes: float) -> float | None:
    """The length, area or volume of a Cartesian mesh in space that has so many axes."""
    for mesh in members(iteration, "meshes").values():
        # It serves only for a hint, so a mesh that cannot be understood is no fault.
        with suppress(AttributeError, LookupError, TypeError, ValueError):
            shape = shape_of(next(iter(mesh.values())) if is_vector(mesh) else mesh)
            labels = {text(label) for label in mesh.attrs["axisLabels"]}
            is_box = text(mesh.attrs["geometry"]) == "cartesian" and labels <= set("xyz")
            if is_box and len(shape) == axes:
                sides = np.multiply(
                    mesh.attrs["gridSpacing"], mesh.attrs["gridUnitSI"], dtype=float
                )
                return float(np.prod(sides * shape))
    return None
