"""What the spectral solver takes, and the box that it starts on."""

import math
from collections.abc import Iterator

import numpy as np

from landau_mpi.case.schema import Grid
from landau_mpi.parallel import Ranks
from landau_mpi.physics.box import Box
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.problem import Start
from landau_mpi.problem.solver import Stored
from landau_mpi.solvers.boxes import (
    about_box,
    box_demands,
    box_of_grid,
    share_of_values,
    with_own_grid,
)
from landau_mpi.solvers.job import Job, Started
from landau_mpi.solvers.memory import require_memory
from landau_mpi.solvers.spectral.solver import BYTES_PER_MODE, SpectralSolver

_USUAL_MODES = {2: 256, 3: 64}
# Spacings in units of the narrowest width: the aim, and the most that is given up for fewer modes.
_FINE, _COARSE = 0.25, 0.5


def refusals(job: Job) -> Iterator[str]:
    solver, (species, *others) = 'method.solver = "spectral"', job.problem.species
    if job.case.time.is_steady:
        yield f'{solver} does not take time.end = "steady"'
    if others:
        yield f"{solver} takes one species only"
    if job.case.species[species.name].has_given_particles:
        yield f"{solver} cannot start from particles"
    if species.model != "kinetic":
        yield f'{solver} does not take this species.{species.name}.model = "{species.model}"'
    yield from (f"{solver} does not take this {drive.key}" for drive in job.problem.drives)


def begin(job: Job, first: Start) -> Started:
    (name,), (data,) = job.case.species, first.initial
    grid = job.case.grid_of(name)
    box = _box(with_own_grid(grid, data), data)
    modes = float(box.cells) ** box.dimension
    job.ranks.on_root(lambda: require_memory(Ranks(), modes, BYTES_PER_MODE, "lower grid.cells"))
    warnings = list(about_box(name, data, box))
    keys = {"cells": box.cells, "half_width": box.half_width, "center": list(box.center)}
    derived = {f"grid.{key}": value for key, value in keys.items() if getattr(grid, key) is None}
    solver = SpectralSolver(job, box, share_of_values(job.ranks, name, data, box))
    return Started(solver, derived, warnings)


def restore(job: Job, kept: Stored) -> SpectralSolver:
    box = box_of_grid(job.case.grid_of(job.problem.species[0].name), job.problem.dimension)
    return SpectralSolver(job, box, kept.arrays["f"], kept.values)


def _box(grid: Grid, data: InitialData) -> Box:
    needs = box_demands(grid, data, 1.0, data.moments.drift, math.sqrt(data.moments.variance))
    half_width = grid.half_width or float(f"{needs.half_width:.4g}")
    usual = 2 * half_width / _USUAL_MODES[data.dimension]
    spacing = np.clip(usual, _FINE * needs.width, _COARSE * needs.width)
    cells = grid.cells or 2 * math.ceil(float(f"{half_width / spacing:.4g}"))
    return Box(tuple(map(float, needs.center)), half_width, cells)
