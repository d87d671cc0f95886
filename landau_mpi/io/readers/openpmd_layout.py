"""Finding an iteration, its species and its meshes in an openPMD file, and reading attributes."""

import posixpath
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import listed
from landau_mpi.io.readers.hdf5_files import is_dataset


def iteration_group(path: Path, file: Any, iteration: int | None) -> Any:
    base = text(file.attrs.get("basePath", "/data/%T/"))
    parent, numbered, rest = base.partition("%T")
    group = _descend(file, parent)
    if group is None or (numbered and not (parent.endswith("/") and rest in ("", "/"))):
        raise InputError(
            f"{path}: this layout is not supported; the basePath {base!r} must name a group in "
            "the file, or numbered ones as /data/%T/ does"
        )
    if text(file.attrs.get("iterationEncoding", "")) == "variableBased":
        # The group is itself the iteration. HDF5 has no steps, so there is only one.
        return chosen(path, "iteration", {int(number(group, "snapshot", 0)): group}, iteration)
    if not numbered:
        if iteration is not None:
            raise InputError(f"{path} has no numbered iterations, so leave out the key iteration")
        return group
    numbers = {int(name): name for name in group if name.isdecimal()}
    if not numbers:
        raise InputError(f"{path} holds no iterations in {base}")
    return group[chosen(path, "iteration", numbers, iteration)]


def members(iteration: Any, kind: str) -> dict[str, Any]:
    """The `particles` or `meshes` of an iteration, by name."""
    group = _descend(iteration, text(iteration.file.attrs.get(f"{kind}Path", kind)))
    if group is None:
        return {}
    if kind == "particles" and is_vector(group.get("momentum")):
        # The BeamPhysics extension may have one species, without a group of its own.
        return {text(group.attrs.get("speciesType", "particles")): group}
    return dict(group)


def chosen_member(path: Path, iteration: Any, kind: str, name: str | None, suffix: str = "") -> Any:
    found = {key.removesuffix(suffix): member for key, member in members(iteration, kind).items()}
    if not found:
        raise InputError(f"{path}, {iteration.name} holds no {kind}")
    return chosen(path, "species", found, name)


def chosen(path: Path, key: str, options: Mapping[Any, Any], choice: object) -> Any:
    if choice is None and len(options) == 1:
        return next(iter(options.values()))
    if choice not in options:
        problem = f"needs the key {key}" if choice is None else f"has no {key} {choice!r}"
        raise InputError(f"{path} {problem}; choose one of: {listed(sorted(options))}")
    return options[choice]


def is_vector(record: Any) -> bool:
    return record is not None and not is_dataset(record) and any(axis in record for axis in "xyz")


def shape_of(component: Any) -> tuple[int, ...]:
    """Of a record's component, stored or constant."""
    shape = component.shape if is_dataset(component) else component.attrs["shape"]
    return tuple(np.atleast_1d(shape).astype(int).tolist())


def number(member: Any, name: str, default: float) -> float:
    return float(np.asarray(member.attrs.get(name, default)).item())


def text(attribute: Any) -> str:
    value = np.asarray(attribute).item()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _descend(group: Any, name: str) -> Any:
    member = group.get(posixpath.normpath(name))
    return None if is_dataset(member) else member
