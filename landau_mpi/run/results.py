"""A run's folder, read back. It needs no MPI, and the run may still be going."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from landau_mpi.arrays import Array, Floats
from landau_mpi.case.saved import load_saved
from landau_mpi.case.units import light_of, mass_of, temperature_unit
from landau_mpi.errors import InputError, nearest
from landau_mpi.io.store.diagnostics import read_columns
from landau_mpi.io.store.folder import CASE_FILE, hint_at_run
from landau_mpi.io.store.snapshot import (
    list_snapshots,
    read_density,
    read_pitches,
    read_spectrum,
    read_time,
)
from landau_mpi.physics.relativity import kinetic_energy, lorentz
from landau_mpi.run.datasets import dataset_of_run

if TYPE_CHECKING:
    import xarray


class StoredRun:
    """What a run had written when it was loaded.

    Attributes:
        case: the case with its defaults filled in.
        diagnostics: the columns as numpy arrays.
        times: those of the snapshots.
    """

    def __init__(self, folder: Path) -> None:
        if not (folder / CASE_FILE).is_file():
            raise InputError(f"{folder} does not hold a run{hint_at_run(folder)}")
        self.folder, self.case = folder, load_saved(folder / CASE_FILE)
        self.diagnostics: dict[str, Array] = read_columns(folder)
        self.snapshots = dict(list_snapshots(folder))
        self.times: Floats = np.array([read_time(path) for path in self.snapshots.values()])

    def density(self, name: str, time: float | None = None) -> tuple[list[Floats], Floats]:
        """The velocities along each axis [m/s in SI], and f indexed [vx, vy, vz] [s³/m⁶].

        Args:
            name: of the species.
            time: the nearest snapshot is taken [s]; by default the last.
        """
        stored = read_density(self._snapshot(name, time), name)
        return stored.axes, stored.values

    def spectrum(self, name: str, time: float | None = None) -> tuple[Floats, Floats]:
        """Kinetic energies [eV in SI], and the particles per volume and energy [m⁻³/eV].

        Args:
            name: of the species.
            time: the nearest snapshot is taken [s]; by default the last.
        """
        speeds, per_speed = read_spectrum(self._snapshot(name, time), name)
        energies, slopes = self._energies(name, speeds)
        return energies, per_speed / slopes

    def distribution(self, name: str, time: float | None = None) -> tuple[Floats, Floats, Floats]:
        """Energies [eV in SI], pitches v_z/v, and the particles per volume, energy and pitch.

        The last is indexed [energy, pitch], and its integral over the pitch is the `spectrum`.

        Args:
            name: of the species.
            time: the nearest snapshot is taken [s]; by default the last.
        """
        if self.case.dimension != 3:
            raise InputError("the pitch is v_z/v, and this run has dimension 2")
        speeds, pitches, f = read_pitches(self._snapshot(name, time), name)
        energies, slopes = self._energies(name, speeds)
        return energies, pitches, f / slopes[:, np.newaxis]

    def to_xarray(self) -> "xarray.Dataset":
        """The columns over time, each with its `description` and, in SI, its `units`."""
        return dataset_of_run(self.diagnostics, self.case.species, self.case.units == "SI")

    def _energies(self, name: str, speeds: Floats) -> tuple[Floats, Floats]:
        """The kinetic energies at a snapshot's speeds, and their derivatives by those."""
        mass, light = (
            mass_of(self.case.species[name]) / temperature_unit(self.case),
            light_of(self.case),
        )
        return mass * kinetic_energy(speeds**2, light), mass * speeds / lorentz(speeds**2, light)

    def _snapshot(self, name: str, time: float | None) -> Path:
        if name not in self.case.species:
            raise InputError(f"there is no species {name!r}: {nearest(name, self.case.species)}")
        if not self.snapshots:
            raise InputError(f"{self.folder} has no snapshots")
        if time is not None and not np.isfinite(time):
            raise InputError(f"time must be finite, not {time}")
        index = -1 if time is None else int(np.abs(self.times - time).argmin())
        return list(self.snapshots.values())[index]


def load_run(folder: str | os.PathLike[str]) -> StoredRun:
    """Read what a run has written so far.

    Args:
        folder: the folder that it writes to.
    """
    return StoredRun(Path(folder))
