"""The frame that the particles of one of our own snapshots moved in."""

from pathlib import Path

import numpy as np

from landau_mpi.io.readers.formats import format_of
from landau_mpi.io.readers.hdf5_files import hdf5_file
from landau_mpi.io.readers.openpmd_layout import chosen_member, iteration_group
from landau_mpi.io.store.openpmd import FRAME_ATTRIBUTES
from landau_mpi.solvers.particle.lattice.particles import Chart, Lattice


def read_frame(
    path: Path, species: str | None, iteration: int | None
) -> tuple[Chart, Lattice] | None:
    """None for any other file of particles. For one process."""
    if format_of(path) != "openpmd":
        return None
    with hdf5_file(path) as file:
        group = chosen_member(path, iteration_group(path, file, iteration), "particles", species)
        if not all(key in group.attrs for key in FRAME_ATTRIBUTES):
            return None
        matrix, center, grading, cells, epsilon = (group.attrs[key] for key in FRAME_ATTRIBUTES)
        chart = Chart(
            np.reshape(matrix, (len(center), -1)).tolist(), center.tolist(), float(grading)
        )
        return chart, Lattice((0.0,) * len(center), int(cells) / 2, int(cells), float(epsilon))
