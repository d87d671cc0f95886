"""A snapshot's contents, in the layout and with the attributes of openPMD 1.1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.io.store.shares import Share
from landau_mpi.physics.pitch import AxialTable
from landau_mpi.version import __version__

_AXES = "xyz"
SPECTRUM_ATTRIBUTES = "spectrumSpeeds", "spectrumPerSpeed"
OWN_PREFIX = "landau_"
TABLES = f"{OWN_PREFIX}axial"  # beside the standard's data, whose meshes must be even


@dataclass(frozen=True)
class SpeciesSnapshot:
    """This rank's particles of a species, and its planes of the density, in output units.

    The planes follow each other along axis 0, in rank order. `origin` is the velocity of the first
    node of the whole mesh. `spectrum` has speeds, and the density per unit speed. The solver may
    give the particles `attributes` of its own.
    """

    name: str
    mass: float
    charge: float
    velocities: Floats
    weights: Floats
    ids: Integers
    density: Floats
    origin: tuple[float, ...]
    spacing: float
    spectrum: Floats | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    table: AxialTable | None = None


def datasets(step: int, species: Sequence[SpeciesSnapshot], counts: Integers) -> dict[str, Share]:
    """This rank's share of each dataset, by path. `counts` are the particles on all ranks."""
    shares = {}
    for one, count in zip(species, counts, strict=True):
        shares[f"data/{step}/meshes/{one.name}_density"] = Share(one.density)
        for key, array in one.table._asdict().items() if one.table else ():
            shares[f"{TABLES}/{one.name}/{key}"] = Share(array)
        if count:
            group = f"data/{step}/particles/{one.name}"
            shares[f"{group}/weighting"] = Share(one.weights)
            shares[f"{group}/id"] = Share(one.ids.view(np.uint64))
            for axis, component in zip(_AXES, one.velocities, strict=False):
                shares[f"{group}/momentum/{axis}"] = Share(one.mass * component)
    return shares


def describe(
    file: Any,
    step: int,
    time: float,
    dt: float,
    species: Sequence[SpeciesSnapshot],
    counts: Integers,
) -> None:
    """Add the attributes and the constant records to a file that has the `datasets`."""
    _describe_series(file, has_particles=bool(counts.any()))
    iteration = file[f"data/{step}"]
    _set(iteration, {"time": float(time), "dt": float(dt), "timeUnitSI": 1.0})
    for one, count in zip(species, counts, strict=True):
        _describe_mesh(iteration[f"meshes/{one.name}_density"], one)
        if count:
            _describe_particles(iteration[f"particles/{one.name}"], one, count)


def _set(node: Any, attributes: Mapping[str, Any]) -> None:
    """New attributes. A snapshot has over a hundred, and `node.attrs` would take half its time."""
    from h5py import h5a, h5s, h5t

    for name, value in attributes.items():
        # The standard asks for strings of fixed length.
        array = np.asarray(np.bytes_(value) if isinstance(value, str) else value, order="C")
        kind, space = h5t.py_create(array.dtype), h5s.create_simple(array.shape)
        h5a.create(node.id, name.encode(), kind, space).write(array)


def _record(length: int = 0, mass: int = 0, time: int = 0, current: int = 0) -> dict[str, Any]:
    """The attributes of every record, given its powers of the SI base units."""
    powers = np.array([length, mass, time, current, 0, 0, 0], np.float64)
    return {"unitDimension": powers, "timeOffset": 0.0}


def _describe_series(file: Any, has_particles: bool) -> None:
    attributes = {
        "openPMD": "1.1.0",
        "openPMDextension": np.uint32(0),
        "basePath": "/data/%T/",
        "meshesPath": "meshes/",
        "iterationEncoding": "fileBased",
        "iterationFormat": "snapshot_%T.h5",
        "software": "landau_mpi",
        "softwareVersion": __version__,
    }
    _set(file, attributes | ({"particlesPath": "particles/"} if has_particles else {}))


def _describe_mesh(mesh: Any, species: SpeciesSnapshot) -> None:
    dimension = len(species.origin)
    attributes = {
        "geometry": "cartesian",
        "dataOrder": "C",
        "axisLabels": np.array([f"v{axis}" for axis in _AXES[:dimension]], np.bytes_),
        "gridSpacing": np.full(dimension, species.spacing, np.float64),
        "gridGlobalOffset": np.array(species.origin, np.float64),
        "gridUnitSI": 1.0,
        "position": np.zeros(dimension),
        "unitSI": 1.0,
    }
    if species.spectrum is not None and species.spectrum.size:
        _set(mesh, dict(zip(SPECTRUM_ATTRIBUTES, species.spectrum, strict=True)))
    _set(mesh, attributes | _record(length=-3 - dimension, time=dimension))


def _describe_particles(group: Any, species: SpeciesSnapshot, count: int) -> None:
    def constant(name: str, value: float) -> None:
        shape = np.array([count], np.uint64)
        _set(group.create_group(name), {"value": float(value), "shape": shape, "unitSI": 1.0})

    _set(group, {OWN_PREFIX + key: value for key, value in species.attributes.items()})
    constant("mass", species.mass)
    constant("charge", species.charge)
    for axis in _AXES[: len(species.origin)]:
        # The plasma is homogeneous, but the standard requires positions.
        constant(f"position/{axis}", 0)
        constant(f"positionOffset/{axis}", 0)
        _set(group[f"momentum/{axis}"], {"unitSI": 1.0})
    for name in ("weighting", "id"):
        _set(group[name], {"unitSI": 1.0})

    # With each record, the power of the weight that turns a physical particle's value into the
    # computational particle's.
    records = {
        "position": (_record(length=1), 0.0),
        "positionOffset": (_record(length=1), 0.0),
        "momentum": (_record(length=1, mass=1, time=-1), 1.0),
        "mass": (_record(mass=1), 1.0),
        "charge": (_record(time=1, current=1), 1.0),
        "weighting": (_record(), 1.0),
        "id": (_record(), 0.0),
    }
    for name, (units, power) in records.items():
        weighted = np.uint32(name == "weighting")
        _set(group[name], units | {"macroWeighted": weighted, "weightingPower": power})
