"""Snapshots of the particles and the density, one openPMD 1.1 file each."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError, RunError
from landau_mpi.io.store.durable import PARTIAL_SUFFIX, discard_partial, sync
from landau_mpi.io.store.openpmd import (
    SPECTRUM_ATTRIBUTES,
    TABLES,
    SpeciesSnapshot,
    datasets,
    describe,
)
from landau_mpi.io.store.shared_file import open_hdf5, write_shared
from landau_mpi.parallel import Ranks
from landau_mpi.physics.pitch import AxialTable, pitches_of_box, pitches_of_table
from landau_mpi.physics.spectrum import speed_spectrum

_FOLDER = "snapshots"
_NAME = "snapshot_{:09d}.h5"
_NAME_PATTERN = re.compile(r"snapshot_([0-9]{9}|[1-9][0-9]{9,})\.h5")


@dataclass(frozen=True)
class StoredDensity:
    """A species' f at one time, and the velocities of its nodes along each axis."""

    time: float
    values: Floats
    axes: list[Floats]


def write_snapshot(
    ranks: Ranks,
    folder: Path,
    step: int,
    time: float,
    dt: float,
    species: Sequence[SpeciesSnapshot],
) -> None:
    """Write one step's snapshot. A species without particles on any rank gets only its mesh."""
    counts = ranks.sum([len(one.weights) for one in species])
    shares = datasets(step, species, counts)
    attributes = partial(describe, step=step, time=time, dt=dt, species=species, counts=counts)
    write_shared(ranks, folder / _FOLDER / _NAME.format(step), shares, attributes)


def list_snapshots(folder: Path) -> list[tuple[int, Path]]:
    """The steps and files of a run's snapshots, in order."""
    matches = ((_NAME_PATTERN.fullmatch(path.name), path) for path in (folder / _FOLDER).glob("*"))
    return sorted((int(match[1]), path) for match, path in matches if match)


def remove_snapshots(folder: Path, after_step: int) -> None:
    """Remove the snapshots of later steps, and unfinished ones. For one process."""
    try:
        for unfinished in (folder / _FOLDER).glob(f"*{PARTIAL_SUFFIX}"):
            if _NAME_PATTERN.fullmatch(unfinished.stem):
                discard_partial(unfinished.with_suffix(""))
        later = [path for step, path in list_snapshots(folder) if step > after_step]
        for path in later:
            path.unlink()
        if later:
            sync(folder / _FOLDER)
    except OSError as error:
        raise RunError(f"cannot remove {error.filename}: {error.strerror}") from None


def read_density(path: Path, name: str) -> StoredDensity:
    """The density of the species `name` in a snapshot. For one process."""
    with _iteration(path, f"the density of {name}") as iteration:
        mesh = iteration[f"meshes/{name}_density"]
        nodes = zip(
            mesh.attrs["gridGlobalOffset"], mesh.attrs["gridSpacing"], mesh.shape, strict=True
        )
        axes = [first + spacing * np.arange(count) for first, spacing, count in nodes]
        return StoredDensity(float(iteration.attrs["time"]), mesh[()], axes)


def read_spectrum(path: Path, name: str) -> Floats:
    """Speeds, and the density per unit speed: as stored from the particles, or else from f."""
    with _iteration(path, f"the spectrum of {name}") as iteration:
        stored = iteration[f"meshes/{name}_density"].attrs
        if all(key in stored for key in SPECTRUM_ATTRIBUTES):
            return np.array([stored[key] for key in SPECTRUM_ATTRIBUTES])
    density = read_density(path, name)
    d, spacing = len(density.axes), np.ptp(density.axes[0][:2])
    nodes = np.reshape(np.meshgrid(*density.axes, indexing="ij"), (d, -1))
    weights = density.values.ravel() * spacing**d
    return speed_spectrum(Ranks(), nodes, weights, np.full(len(weights), spacing))


def read_pitches(path: Path, name: str) -> tuple[Floats, Floats, Floats]:
    """Speeds, pitches v_z/v, and the density per unit of both."""
    spectrum = read_spectrum(path, name)
    with _iteration(path, f"the distribution of {name}") as iteration:
        if group := iteration.file.get(f"{TABLES}/{name}"):
            table = AxialTable(*(group[key][()] for key in AxialTable._fields))
            return pitches_of_table(table, spectrum)
    density = read_density(path, name)
    return pitches_of_box(density.axes, density.values, spectrum)


def read_time(path: Path) -> float:
    with _iteration(path, "the time") as iteration:
        return float(iteration.attrs["time"])


@contextmanager
def _iteration(path: Path, wanted: str) -> Iterator[Any]:
    try:
        with open_hdf5(path) as file:
            (iteration,) = file["data"].values()
            yield iteration
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"cannot read {wanted} from {path}: {error}") from None
