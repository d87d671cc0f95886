"""Particles and meshes in the openPMD standard's HDF5 layout."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import COMPONENTS, listed, named_columns
from landau_mpi.io.readers.hdf5_files import hdf5_file, is_dataset, stored_dataset
from landau_mpi.io.readers.stored import StoredArray, read_rows, require_real
from landau_mpi.parallel import Ranks

_DENSITY_SUFFIX = "_density"


def read_openpmd_particles(
    ranks: Ranks, path: Path, dimension: int, species: str | None, iteration: int | None
) -> Floats:
    """This rank's particles: a row for each velocity component, and one for any weights."""
    with hdf5_file(path) as file:
        records = _chosen(path, "species", _members(path, file, "particles", iteration), species)
        where = f"{path}, {records.name}"
        for name in ("momentum", "mass"):
            if name not in records:
                raise InputError(f"{where} has no {name}, and velocity is momentum over mass")
        momentum, mass = records["momentum"], records["mass"]
        named_columns([f"v{axis}" for axis in momentum], dimension, f"{where}/momentum")
        components = [momentum[axis] for axis in "xyz"[:dimension]]
        weighting = [records["weighting"]] if "weighting" in records else []
        count = _length(components[0])
        if any(_length(other) != count for other in [*components, *weighting]) or (
            is_dataset(mass) and _length(mass) != count
        ):
            raise InputError(f"{where}: momentum, mass and weighting differ in length")

        rows = ranks.share(count)
        columns = np.array([_values(path, each, rows) for each in [*components, *weighting]])
        masses = _values(path, mass, rows)
        power = _weighting_power(mass) - _weighting_power(momentum)
        is_weighted = _weighting_power(mass) or _weighting_power(momentum)

    weights = columns[-1] if weighting else np.ones(len(rows))
    # Records that are multiplied by a weight of zero no longer tell the velocity. Faulty
    # weights are passed over here, to be reported as such.
    known = weights > 0 if is_weighted else np.full(len(rows), True)
    if not (masses[known] > 0).all():
        raise InputError(f"{where}: the mass must be positive, as velocity is momentum over mass")
    with np.errstate(all="ignore"):
        columns[:dimension] = np.where(known, columns[:dimension] / masses * weights**power, 0)
    return columns


def openpmd_mesh(
    path: Path, dimension: int, species: str | None, iteration: int | None
) -> tuple[StoredArray, list[Floats]]:
    """A species' distribution, with its axes in the order vx, vy, vz, and their nodes."""
    with hdf5_file(path) as file:
        meshes = _members(path, file, "meshes", iteration)
        densities = {name.removesuffix(_DENSITY_SUFFIX): mesh for name, mesh in meshes.items()}
        mesh = _chosen(path, "species", densities, species)
        where = f"{path}, {mesh.name}"
        if not is_dataset(mesh):
            raise InputError(f"{where} is a vector or a constant, not a distribution on a grid")
        # The standard lists what belongs to the axes in reverse for Fortran's order.
        direction = -1 if _text(mesh.attrs.get("dataOrder", "C")) == "F" else 1
        labels = [_text(label) for label in mesh.attrs["axisLabels"]][::direction]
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
        axes = [
            unit[a] * (offset[a] + spacing[a] * (position[a] + np.arange(mesh.shape[a])))
            for a in order
        ]
        return stored_dataset(path, mesh, order, _number(mesh, "unitSI", 1)), axes


def _members(path: Path, file: Any, kind: str, iteration: int | None) -> dict[str, Any]:
    """The `particles` or `meshes` of one iteration, by name."""
    iterations = {int(name): group for name, group in file["data"].items() if name.isdecimal()}
    group = _chosen(path, "iteration", iterations, iteration)
    members = dict(group.get(_text(file.attrs.get(f"{kind}Path", kind)), {}))
    if not members:
        raise InputError(f"{path}, {group.name} holds no {kind}")
    return members


def _chosen(path: Path, key: str, options: Mapping[Any, Any], choice: object) -> Any:
    if choice is None and len(options) == 1:
        return next(iter(options.values()))
    if choice not in options:
        problem = f"needs the key {key}" if choice is None else f"has no {key} {choice!r}"
        raise InputError(f"{path} {problem}; choose one of: {listed(sorted(options))}")
    return options[choice]


def _length(component: Any) -> int:
    return int(np.prod(component.shape if is_dataset(component) else component.attrs["shape"]))


def _values(path: Path, component: Any, rows: range) -> Floats:
    """Rows of a record's component, stored or constant, in SI units."""
    unit = _number(component, "unitSI", 1)
    if not is_dataset(component):
        return np.full(len(rows), unit * _number(component, "value", np.nan))
    require_real(component, f"{path}, {component.name}")
    return unit * read_rows(component, rows)


def _weighting_power(record: Any) -> float:
    """The power of the weight by which a record's values exceed those of one real particle."""
    return _number(record, "weightingPower", 1) if _number(record, "macroWeighted", 0) else 0


def _number(member: Any, name: str, default: float) -> float:
    return float(np.asarray(member.attrs.get(name, default)).item())


def _text(attribute: Any) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)
