"""The checks on what a host code gives to `collide`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from landau_mpi.arrays import Floats, Integers
from landau_mpi.case import rules
from landau_mpi.case.messages import explain
from landau_mpi.case.schema import Grid, Method, Output, Time
from landau_mpi.case.tables import prepared
from landau_mpi.errors import InputError, nearest
from landau_mpi.problem.keys import NotNegative, Number, Positive, Table

_METHODS = "binary", "flow"
# Far beyond any unit system, and far from where squares overflow.
_FASTEST = 1e100


class Arguments(Table):
    """The arguments that are a few numbers, and the tables of a case that `options` may set."""

    duration: NotNegative
    gamma: Number
    mass: Positive | list[Positive]
    grid: Grid = Grid()
    time: Time
    method: Method = Method()
    output: Output = Output()


def checked(
    dimension: int, duration: float, gamma: float, mass: Any, options: Mapping[str, Any]
) -> Arguments:
    tables = {"duration": duration, "gamma": gamma, "mass": mass}
    try:
        given = Arguments.model_validate(prepared(tables | {"time": {"end": 0}}, options, Path()))
    except ValidationError as error:
        raise InputError(explain(error, Arguments)) from None
    rules.raise_first(
        rules.about_gamma("gamma", given.gamma, dimension),
        rules.about_method(given.method, given.time, given.gamma),
        rules.about_frame(given.method, [given.grid]),
        rules.about_resolution("grid.resolution", given.grid),
    )
    return given


def checked_method(method: str | None, options: Mapping[str, Any]) -> str:
    if method is None:
        is_for_flow = any(key.partition(".")[0] in ("grid", "method") for key in options)
        return "flow" if is_for_flow else "binary"
    if (name := str(method).lower()) not in _METHODS:
        raise InputError(f"there is no method {method!r}; {nearest(name, _METHODS)}")
    if name == "binary" and options:
        raise InputError(f'the option {next(iter(options))} is for method="flow", not "binary"')
    return name


def checked_seed(seed: Any) -> int:
    if not isinstance(seed, int | np.integer | None):
        raise InputError(f"seed must be a whole number, not {seed!r}")
    return int(seed or 0) % 2**64


def checked_sample(velocities: ArrayLike, weights: ArrayLike) -> tuple[Floats, Floats]:
    v, w = _numbers("velocities", velocities), _numbers("weights", weights)
    if v.ndim != 2 or v.shape[1] not in (2, 3):
        hint = "; transpose it" if v.ndim == 2 and len(v) in (2, 3) else ""
        raise InputError(f"velocities must have the shape (N, 2) or (N, 3), not {v.shape}{hint}")
    if w.shape not in ((), (len(v),)):
        raise InputError(f"weights must be one number or have the shape ({len(v)},), not {w.shape}")
    if not -_FASTEST < v.min(initial=0.0) <= v.max(initial=0.0) < _FASTEST:
        bad = np.argwhere(~(np.abs(v) < _FASTEST))[0, 0]
        raise InputError(f"the velocity of particle {bad} is not finite, or is over {_FASTEST:g}")
    w = np.broadcast_to(w, len(v))
    for bad in np.flatnonzero(~(np.isfinite(w) & (w >= 0)))[:1]:
        raise InputError(f"weight {bad} is {w[bad]:g}; weights must be finite and not negative")
    return v, w


def checked_species(species: ArrayLike | None, count: int, masses: int) -> Integers:
    if species is None and masses != 1:
        raise InputError(f"mass has {masses} entries, so species must give each particle's index")
    if species is None:
        return np.zeros(count, np.int64)
    index = _indices("species", species, count)
    for bad in np.flatnonzero((index < 0) | (index >= masses))[:1]:
        raise InputError(
            f"particle {bad} is of species {index[bad]}, but mass has {masses} entries"
        )
    return index


def checked_cells(cells: ArrayLike, count: int) -> Integers:
    index = _indices("cells", cells, count)
    for bad in np.flatnonzero(index < 0)[:1]:
        raise InputError(f"particle {bad} is in cell {index[bad]}; cells are counted from 0")
    return index


def checked_strengths(strength: ArrayLike, species: int, cells: Integers | None) -> Floats:
    """A matrix for each cell, or one for all."""
    b, square = _numbers("strength", strength), (species, species)
    is_by_cell = cells is not None and b.ndim in (1, 3)
    if b.shape[is_by_cell:] not in ((), square):
        axis = "; with cells, either may have a leading axis over them"
        raise InputError(f"strength must be a number or a {species} × {species} matrix{axis}")
    if cells is not None and is_by_cell and len(b) <= (last := cells.max(initial=-1)):
        raise InputError(f"strength has entries for {len(b)} cells, but there is a cell {last}")
    for bad in b[~(np.isfinite(b) & (b >= 0))][:1]:
        raise InputError(f"strength must be finite and not negative, not {bad:g}")
    b = b.reshape(-1, *square) if b.ndim > 1 else b.reshape(-1, 1, 1) * np.ones(square)
    if (np.abs(b - b.transpose(0, 2, 1)) > 1e-12 * b).any():
        raise InputError("strength must be a symmetric matrix, or momentum is not conserved")
    return np.ascontiguousarray(b)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("these are complex")
        return np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None


def _indices(name: str, values: ArrayLike, count: int) -> Integers:
    try:
        index = np.asarray(values)
    except ValueError:
        index = np.array(None)
    if index.shape != (count,) or (count and index.dtype.kind not in "iu"):
        raise InputError(f"{name} must be {count} whole numbers, one for each particle")
    return index.astype(np.int64, copy=False)
