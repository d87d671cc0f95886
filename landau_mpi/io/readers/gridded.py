"""A user's distribution on a grid, read a few planes at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import COMPONENTS, listed, named_columns, role_of
from landau_mpi.io.readers.formats import format_of, named_arrays
from landau_mpi.io.readers.openpmd_mesh import openpmd_mesh
from landau_mpi.io.readers.stored import SPARSEST, StoredArray, read_rows, require_real


@dataclass(frozen=True)
class Gridded:
    """f indexed [vx, vy, vz], still on disk, and the nodes of each axis if the file gives them."""

    path: Path
    values: StoredArray
    axes: list[Floats] | None

    def planes(self, start: int, stop: int) -> Floats:
        """`values[start:stop]`, checked. Not collective: use it within `Ranks.together`."""
        planes = read_rows(self.values, range(start, stop))
        faulty = ~np.isfinite(planes) | (planes < 0)
        if faulty.any():
            place = np.unravel_index(faulty.argmax(), planes.shape)
            index = [start + int(place[0]), *map(int, place[1:])]
            raise InputError(
                f"{self.path}: f is {planes[place]:g} at index {index}, "
                "but must be finite and not negative"
            )
        return planes


def read_gridded(
    path: Path, dimension: int, species: str | None = None, iteration: int | None = None
) -> Gridded:
    """The distribution in an NPY, NPZ or HDF5 file. Not collective.

    `species` chooses among several distributions, and `iteration` within an openPMD file.
    """
    form = format_of(path)
    if form == "text":
        raise InputError(f"{path} is not an NPY, NPZ or HDF5 file, as f on a grid must be")
    if form != "openpmd" and iteration is not None:
        raise InputError(f"{path} is not an openPMD file, so it has no iteration")
    axes: list[Floats] | None
    if form == "openpmd":
        values, axes = openpmd_mesh(path, dimension, species, iteration)
    else:
        arrays = named_arrays(path, form)
        values, axes = _distribution(path, arrays, species), _axes(path, arrays, dimension)
    require_real(values, str(path), SPARSEST)
    if len(values.shape) != dimension or min(values.shape) < 2:
        raise InputError(
            f"{path}: f has shape {values.shape}, "
            f"but a {dimension}D case needs {dimension} axes of at least 2 nodes"
        )
    for name, nodes, count in zip(COMPONENTS, axes or [], values.shape, strict=False):
        if len(nodes) != count:
            raise InputError(
                f"{path}: {name} has {len(nodes)} nodes, but f has shape {values.shape}; "
                f"f must be indexed [{', '.join(COMPONENTS[:dimension])}]"
            )
        if not (np.isfinite(nodes).all() and (np.diff(nodes) > 0).all()):
            raise InputError(f"{path}: the nodes in {name} must be finite and increasing")
    return Gridded(path, values, axes)


def _distribution(
    path: Path, arrays: Mapping[str, StoredArray], species: str | None
) -> StoredArray:
    for name in (species, f"{species}_density", "f") if species else ("f",):
        if name in arrays:
            return arrays[name]
    grids = [name for name, array in arrays.items() if len(array.shape) > 1 and not role_of(name)]
    if len(grids) != 1 and len(arrays) != 1:
        raise InputError(
            f"{path}: cannot tell which array is the distribution; name it f "
            f"(the file has {listed(list(arrays))})"
        )
    return arrays[next(iter(grids or arrays))]


def _axes(path: Path, arrays: Mapping[str, StoredArray], dimension: int) -> list[Floats] | None:
    names = [name for name in arrays if role_of(name) in COMPONENTS]
    if not names:
        # Nodes under other names must not give way silently to the case's lattice.
        shapes = [array.shape for array in arrays.values()]
        lengths = {(count,) for shape in shapes if len(shape) > 1 for count in shape}
        if others := [name for name, array in arrays.items() if array.shape in lengths]:
            raise InputError(
                f"{path}: if the nodes are in {listed(others)}, name them "
                f"{listed(COMPONENTS[:dimension])}; otherwise remove these arrays"
            )
        return None
    axes = []
    for place in named_columns(names, dimension, str(path)):
        nodes, where = arrays[names[place]], f"{path}, {names[place]}"
        require_real(nodes, where)
        if len(nodes.shape) != 1:
            raise InputError(f"{where} has shape {nodes.shape}, but must list one axis's nodes")
        axes.append(read_rows(nodes, range(nodes.shape[0])))
    return axes
