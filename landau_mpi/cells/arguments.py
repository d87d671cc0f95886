"""The checks on what a host code gives to `collide`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from landau_mpi.arrays import Integers
from landau_mpi.case import rules
from landau_mpi.case.messages import explain
from landau_mpi.case.schema import Grid, Method, Output, Time
from landau_mpi.case.tables import prepared
from landau_mpi.errors import InputError
from landau_mpi.problem.initial import Sample
from landau_mpi.problem.keys import NotNegative, Number, Positive, Table


class Arguments(Table):
    """The arguments besides the particles, and the tables of a case that `options` may set."""

    duration: NotNegative
    gamma: Number
    strength: NotNegative | list[list[NotNegative]]
    mass: Positive | list[Positive]
    grid: Grid = Grid()
    time: Time
    method: Method = Method()
    output: Output = Output()


def checked_arguments(
    dimension: int,
    duration: float,
    gamma: float,
    strength: Any,
    mass: Any,
    options: Mapping[str, Any],
) -> Arguments:
    tables = {"duration": duration, "gamma": gamma, "strength": strength, "mass": mass}
    try:
        given = Arguments.model_validate(prepared(tables | {"time": {"end": 0}}, options, Path()))
    except ValidationError as error:
        raise InputError(explain(error, Arguments)) from None
    rules.raise_first(
        rules.about_gamma("gamma", given.gamma, dimension),
        rules.about_method(given.method, given.time, given.gamma),
        rules.about_frame(given.method, [given.grid]),
        rules.about_resolution("grid.resolution", given.grid),
        rules.about_matrix("strength", given.strength, np.size(given.mass)),
    )
    return given


def checked_species(species: ArrayLike | None, count: int, masses: int) -> Integers:
    """Each particle's species."""
    if species is None:
        if masses != 1:
            raise InputError(
                f"mass has {masses} entries, so species must give each particle's index"
            )
        return np.zeros(count, np.int64)
    index = np.asarray(species)
    if index.shape != (count,) or (count and index.dtype.kind not in "iu"):
        raise InputError(f"species must be {count} whole numbers, one for each particle")
    for bad in np.flatnonzero((index < 0) | (index >= masses))[:1]:
        raise InputError(
            f"particle {bad} is of species {index[bad]}, but mass has {masses} entries"
        )
    return index.astype(np.int64)


def checked_sample(velocities: ArrayLike, weights: ArrayLike) -> Sample:
    try:
        v, w = np.asarray(velocities, float), np.asarray(weights, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"velocities and weights must be real numbers: {error}") from None
    if v.ndim != 2 or v.shape[1] not in (2, 3):
        hint = "; transpose it" if v.ndim == 2 and len(v) in (2, 3) else ""
        raise InputError(f"velocities must have the shape (N, 2) or (N, 3), not {v.shape}{hint}")
    if w.shape not in ((), (len(v),)):
        raise InputError(f"weights must be one number or have the shape ({len(v)},), not {w.shape}")
    if not np.isfinite(v).all():
        raise InputError(
            f"the velocity of particle {np.argwhere(~np.isfinite(v))[0, 0]} is not finite"
        )
    w = np.full(len(v), w)
    for bad in np.flatnonzero(~(np.isfinite(w) & (w >= 0)))[:1]:
        raise InputError(f"weight {bad} is {w[bad]:g}; weights must be finite and not negative")
    return Sample(np.array(v.T, order="C"), w)
