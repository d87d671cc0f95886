"""Users' particles, from a file of any format that we read."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from landau_mpi.arrays import Array, Floats
from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import COMPONENTS, WEIGHT
from landau_mpi.io.readers.formats import format_of, named_arrays
from landau_mpi.io.readers.openpmd_layout import chosen
from landau_mpi.io.readers.openpmd_particles import (
    Provenance,
    first_particle,
    read_openpmd_particles,
)
from landau_mpi.io.readers.particle_arrays import labels_in, read_particle_arrays
from landau_mpi.io.readers.species_names import Particle, particle_named
from landau_mpi.io.readers.table import first_label, read_table
from landau_mpi.io.text import opened
from landau_mpi.parallel import Ranks


@dataclass(frozen=True)
class FileParticles:
    """This rank's consecutive share of a file's particles.

    `columns` has a row for each velocity component, and one for any weights. `masses` (kg) and
    `charges` (e) are those that this rank has met, of one real particle; empty if none is stated.
    """

    columns: Floats
    masses: Floats
    charges: Floats
    provenance: Provenance | None = None


def stated_particle(
    path: Path, dimension: int, species: str | None, iteration: int | None
) -> Particle:
    """What the file says of its first particle. Cheap, and not collective."""
    form = format_of(path)
    if form == "openpmd":
        return first_particle(path, dimension, species, iteration)
    if species is not None or form == "text":
        return particle_named(species or first_label(path, dimension))
    labels = labels_in(named_arrays(path, form), range(1), str(path))
    return Particle() if labels is None or not labels.size else particle_named(labels[0])


def read_particle_file(
    ranks: Ranks,
    path: Path,
    dimension: int,
    species: str | None = None,
    iteration: int | None = None,
    mass: float | None = None,
) -> FileParticles:
    """Collective. `mass` serves for an openPMD file that gives none."""
    form = ranks.on_root(lambda: format_of(path))
    # Every rank reads its own share, and its host may not see the file.
    with ranks.together(), opened(path):
        pass
    if form == "openpmd":
        with ranks.together():
            found = FileParticles(
                *read_openpmd_particles(ranks, path, dimension, species, iteration, mass)
            )
        _check_values(ranks, found.columns, dimension, path)
        return found
    if iteration is not None:
        raise InputError(f"{path} is not an openPMD file, so it has no iteration")
    if form == "text":
        columns, labels = read_table(ranks, path, dimension)
    else:
        with ranks.together():
            arrays = named_arrays(path, form)
            columns, labels = read_particle_arrays(ranks, arrays, dimension, str(path))
    _check_values(ranks, columns, dimension, path)
    return _of_species(ranks, path, columns, labels, species)


def _of_species(
    ranks: Ranks, path: Path, columns: Floats, labels: Array | None, species: str | None
) -> FileParticles:
    label = ""
    if labels is not None:
        kinds = set().union(*ranks.gather_all(np.unique(labels).tolist()))
        if "" in kinds and len(kinds) > 1:
            raise InputError(f"{path}: the species of some particles is missing")
        # One spelling stands for all that differ only in letter case or in Unicode's form.
        spelling = {_folded(kind): kind for kind in sorted(kinds)}
        choice = species and spelling.get(_folded(species), species)
        label = chosen(path, "species", {kind: kind for kind in spelling.values()}, choice)
        same = [kind for kind in kinds if _folded(kind) == _folded(label)]
        columns = columns[:, np.isin(labels, same)]
    elif species is not None:
        raise InputError(f"{path} is not an openPMD file and has no species column to choose by")
    masses, charges = (np.array([] if x is None else [x]) for x in particle_named(label))
    return FileParticles(np.ascontiguousarray(columns), masses, charges)


def _folded(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold()


def _check_values(ranks: Ranks, columns: Floats, dimension: int, path: Path) -> None:
    first, total = ranks.offset(columns.shape[1])
    if total == 0:
        raise InputError(f"{path} holds no particles")
    faulty = ~np.isfinite(columns)
    faulty[dimension:] |= columns[dimension:] < 0
    with ranks.together():
        for particle in np.flatnonzero(faulty.any(axis=0))[:1]:
            row = faulty[:, particle].argmax()
            role, value = [*COMPONENTS[:dimension], WEIGHT][row], columns[row, particle]
            rule = "not be negative" if np.isfinite(value) else "be finite"
            raise InputError(
                f"{path}: {role} is {value:g} at index {first + particle}, but must {rule}"
            )
