"""A distribution on a mesh in an openPMD file."""

from pathlib import Path

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import COMPONENTS, listed
from landau_mpi.io.readers.hdf5_files import hdf5_file, is_dataset, stored_dataset
from landau_mpi.io.readers.openpmd_layout import chosen_member, iteration_group, number, text
from landau_mpi.io.readers.stored import SPARSEST, StoredArray, require_real

_DENSITY_SUFFIX = "_density"


def openpmd_mesh(
    path: Path, dimension: int, species: str | None, iteration: int | None
) -> tuple[StoredArray, list[Floats]]:
    """A species' distribution, with its axes in the order vx, vy, vz, and their nodes."""
    with hdf5_file(path) as file:
        group = iteration_group(path, file, iteration)
        mesh = chosen_member(path, group, "meshes", species, _DENSITY_SUFFIX)
        where = f"{path}, {mesh.name}"
        if not is_dataset(mesh):
            raise InputError(f"{where} is a vector or a constant, not a distribution on a grid")
        # The standard lists what belongs to the axes in reverse for Fortran's order.
        direction = -1 if text(mesh.attrs.get("dataOrder", "C")) == "F" else 1
        labels = [text(label) for label in mesh.attrs["axisLabels"]][::direction]
        wanted = COMPONENTS[:dimension]
        if sorted(labels) != list(wanted):
            raise InputError(
                f"{where} has the axes {listed(labels)}, "
                f"but a {dimension}D case needs the velocity axes {listed(wanted)}"
            )
        spacing, offset, position, unit = (
            np.broadcast_to(mesh.attrs[name], dimension)[::direction].astype(float)
            for name in ("gridSpacing", "gridGlobalOffset", "position", "gridUnitSI")
        )
        order = tuple(labels.index(label) for label in wanted)
        values = stored_dataset(path, mesh, order, number(mesh, "unitSI", 1))
        require_real(values, where, SPARSEST)
        axes = [
            unit[a] * (offset[a] + spacing[a] * (position[a] + np.arange(mesh.shape[a])))
            for a in order
        ]
        return values, axes
