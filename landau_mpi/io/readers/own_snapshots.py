"""What a solver noted about the particles of one of our own snapshots."""

from pathlib import Path
from typing import Any

from landau_mpi.io.readers.formats import format_of
from landau_mpi.io.readers.hdf5_files import hdf5_file
from landau_mpi.io.readers.openpmd_layout import chosen_member, iteration_group
from landau_mpi.io.store.openpmd import OWN_PREFIX


def read_attributes(path: Path, species: str | None, iteration: int | None) -> dict[str, Any]:
    """Nothing, for any other file of particles. For one process."""
    if format_of(path) != "openpmd":
        return {}
    with hdf5_file(path) as file:
        group = chosen_member(path, iteration_group(path, file, iteration), "particles", species)
        own = (key for key in group.attrs if key.startswith(OWN_PREFIX))
        return {key.removeprefix(OWN_PREFIX): group.attrs[key] for key in own}
