"""One collision step for a host code, such as a particle-in-cell code."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from landau_mpi.arrays import Floats
from landau_mpi.case import Case
from landau_mpi.case.initial import InitialData, Sample
from landau_mpi.case.setup import set_up
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks, ranks_of
from landau_mpi.parallel.sorting import send_home
from landau_mpi.physics.survey import survey_sample
from landau_mpi.simulation.particle_solver import ParticleSolver
from landau_mpi.simulation.stopwatch import Stopwatch
from landau_mpi.simulation.threads import single_threaded


def collide(
    velocities: ArrayLike,
    weights: ArrayLike,
    duration: float,
    gamma: float = -3.0,
    strength: float = 1.0,
    *,
    mass: float = 1.0,
    comm: Any = None,
    options: dict[str, Any] | None = None,
) -> Floats:
    """The (N, d) velocities of one species after colliding for `duration`.

    The weights add up to the number density. Momentum and energy are conserved to round-off, and
    the inputs are not changed. With `comm`, each rank gives its own particles and gets them back;
    without, MPI is not touched. `options` are dotted case keys, like "grid.epsilon".
    """
    ranks = Ranks() if comm is None else ranks_of(comm)
    with ranks.together():
        sample = _checked(velocities, weights, duration)
    dimension, count = sample.velocities.shape
    if len(set(ranks.gather_all((dimension, duration, gamma, strength, mass)))) > 1:
        raise InputError(
            "all ranks must give the same dimension, duration, gamma, strength and mass"
        )
    tables = {
        "dimension": dimension,
        "collisions": {"gamma": gamma, "strength": strength},
        "species": {"host": {"mass": mass, "initial": {"kind": "particles", "file": ""}}},
        "time": {"end": duration},
    }
    if isinstance(mass, str):
        raise InputError(f"mass must be a number, in kg for SI, not {mass!r:.60}")
    try:
        case = Case.from_tables(tables, {**(options or {}), "method.remap": "never"})
    except InputError as error:
        # The caller knows these keys as arguments.
        raise InputError(re.sub(r"^(collisions|species\.host)\.", "", str(error))) from None

    with single_threaded():
        survey = survey_sample(ranks, sample.velocities, sample.weights)
        data = {"host": InitialData([], [sample], [survey])}
        solver = ParticleSolver.start(ranks, set_up(ranks, case, data).model, Stopwatch(), data)
        left = float(duration)
        while left > 1e-12 * duration:
            left -= solver.advance(left)
        (particles,) = solver.species
        return np.ascontiguousarray(send_home(ranks, particles.ids, particles.velocities, count).T)


def _checked(velocities: ArrayLike, weights: ArrayLike, duration: float) -> Sample:
    try:
        v, w = np.asarray(velocities, float), np.asarray(weights, float)
        valid_duration = 0 <= duration < math.inf
    except (TypeError, ValueError) as error:
        raise InputError(
            f"velocities, weights and duration must be real numbers: {error}"
        ) from None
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
    if not valid_duration:
        raise InputError(f"duration must be finite and not negative, not {duration}")
    return Sample(np.array(v.T, order="C"), w)
