"""Choosing each species' lattice in a fixed frame, where the case leaves it open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.initial import InitialData, per_axis
from landau_mpi.case.schema import Grid
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.distributions import Tabulated
from landau_mpi.physics.moments import final_temperature, mixture
from landau_mpi.solvers.particle.lattice.particles import (
    EPSILON_POWER,
    Lattice,
    default_epsilon,
    spacing_for,
)
from landau_mpi.solvers.particle.start.noise import effective_count, sample_epsilon

# Spacings in units of the narrowest width: the aim, which gives collision rates to about 1% at
# order 4, and the most that is given up to keep within the budget of particles.
_FINE, _COARSE = 0.25, 0.5
_BUDGET = {2: 60_000, 3: 400_000}

# √ε in spacings: below this the nodes cannot see a Gaussian; above it stencils cost too much.
_NARROWEST, _WIDEST = 0.3, 8.0

# The box holds the coming equilibrium to this many thermal speeds, and tails to that many.
_EQUILIBRIUM_REACH, _TAIL_REACH = 6.0, 12.0


@dataclass(frozen=True)
class _BoxDemands:
    """What a species asks of its lattice. `width` is its narrowest scale, now or to come."""

    mass: float
    center: Floats
    half_width: float
    width: float
    occupied_radius: float


def choose_lattices(
    ranks: Ranks,
    grids: Mapping[str, Grid],
    masses: Mapping[str, float],
    data: Mapping[str, InitialData],
    order: int,
    unit: float,
) -> dict[str, Lattice]:
    """All species' lattices. `unit` is the velocity in which the default ε is taken.

    Open spacings make m ε the same for all, since only then do species end at one temperature.
    """
    moments = [data[name].moments for name in masses]
    drift = mixture(moments, list(masses.values())).drift
    temperature = final_temperature(moments, list(masses.values()))
    needs = {
        name: _needs(grids[name], data[name], mass, drift, math.sqrt(temperature / mass))
        for name, mass in masses.items()
    }
    grids = {name: with_own_grid(grids[name], data[name]) for name in masses}
    given, sampled = [], []
    for name, need in needs.items():
        grid, samples = grids[name], data[name].samples
        if grid.cells:
            spacing = 2 * (grid.half_width or need.half_width) / grid.cells
            given.append(need.mass * (grid.epsilon or default_epsilon(spacing, unit)))
        if samples and data[name].moments.density > 0:
            count = effective_count(ranks, samples)
            sampled.append(need.mass * sample_epsilon(len(drift), order, need.width, count))
    common = max(given or sampled or [_common_mass_epsilon(len(drift), needs, unit)])
    return {
        name: checked(name, _lattice(grids[name], needs[name], common / masses[name], unit))
        for name in masses
    }


def lattice_of(grid: Grid, dimension: int) -> Lattice:
    """The box of a grid that has nothing left open."""
    assert grid.cells and grid.half_width and grid.epsilon
    center = tuple(map(float, per_axis(grid.center, dimension)))
    return Lattice(center, grid.half_width, grid.cells, grid.epsilon)


def checked(name: str, lattice: Lattice) -> Lattice:
    ratio = math.sqrt(lattice.epsilon) / lattice.spacing
    if not _NARROWEST <= ratio <= _WIDEST:
        raise InputError(
            f"the mollifier of {name} is {ratio:.3g} spacings wide (the root of grid.epsilon = "
            f"{lattice.epsilon:g}), and must be between {_NARROWEST:g} and {_WIDEST:g}"
        )
    return lattice


def _needs(grid: Grid, data: InitialData, mass: float, drift: Floats, speed: float) -> _BoxDemands:
    now = data.moments
    surveys = [survey for survey in data.surveys if survey.moments.density > 0] or data.surveys
    width = min(speed or math.inf, *(survey.width for survey in surveys))
    if math.isinf(width):
        width = 1.0
    corners = np.vstack([survey.box for survey in surveys])
    center = tidy(now.drift if data.profiles else corners.mean(axis=0), width)
    if grid.center is not None or grid.half_width is not None:
        center = per_axis(grid.center, len(drift))
    spread = math.sqrt(now.variances.max())
    tails = np.abs(now.drift - center).max() + _TAIL_REACH * spread
    if len(surveys) > 1:
        tails = math.inf
    initial = min(np.abs(corners - center).max(), tails)
    half_width = max(initial, np.abs(drift - center).max() + _EQUILIBRIUM_REACH * speed, width)
    if not data.profiles:
        # No particles are made on this lattice, and strays must not blow up the snapshots.
        half_width = min(half_width, np.abs(corners - center).max() * 2 + width)
    # Collisions scatter a drifting species over a sphere about the common drift.
    occupied = np.linalg.norm(now.drift - drift) + 7 * max(spread, speed)
    return _BoxDemands(mass, center, float(half_width), width, float(occupied))


def tidy(velocity: Floats, width: float) -> Floats:
    """A velocity rounded to far less than a width, so that round-off does not move a lattice."""
    return np.round(velocity, 6 - math.floor(math.log10(width))) + 0.0


def with_own_grid(grid: Grid, data: InitialData) -> Grid:
    """Gridded data on a cubic lattice brings that lattice, unless the case has another."""
    profile = data.profiles[0] if len(data.surveys) == 1 and data.profiles else None
    if not isinstance(profile, Tabulated) or grid.cells is not None:
        return grid
    (low, high), cells = profile.bounds(), len(profile.axes[0])
    half_width = float(high[0] - low[0]) / 2
    own = Lattice(tuple(tidy((low + high) / 2, half_width * 1e-6)), half_width, cells, 0.0)
    cubic = all(
        len(a) == cells and np.allclose(a, b, rtol=0, atol=1e-6 * own.spacing)
        for a, b in zip(profile.axes, own.axes(), strict=True)
    )
    if not cubic or not math.isclose(grid.half_width or half_width, half_width):
        return grid
    center = list(map(float, own.center)) if grid.center is None else grid.center
    update = {"cells": cells, "half_width": grid.half_width or half_width, "center": center}
    return grid.model_copy(update=update)


def _common_mass_epsilon(dimension: int, needs: Mapping[str, _BoxDemands], unit: float) -> float:
    ball = math.pi if dimension == 2 else 4 * math.pi / 3
    finest = min(need.mass * default_epsilon(_FINE * need.width, unit) for need in needs.values())
    particles = sum(
        ball * (need.occupied_radius / spacing_for(finest / need.mass, unit)) ** dimension
        for need in needs.values()
    )
    coarsening = np.clip((particles / _BUDGET[dimension]) ** (1 / dimension), 1, _COARSE / _FINE)
    return float(finest * coarsening**EPSILON_POWER)


def _lattice(grid: Grid, needs: _BoxDemands, epsilon: float, unit: float) -> Lattice:
    # Rounded, so that the choice is the same on any number of ranks.
    spacing = float(f"{spacing_for(grid.epsilon or epsilon, unit):.4g}")
    reach = grid.half_width or float(f"{needs.half_width:.4g}")
    cells = grid.cells or 2 * math.ceil(reach / spacing)
    half_width = grid.half_width or (reach if grid.cells and grid.epsilon else cells * spacing / 2)
    center = needs.center if grid.center is None else per_axis(grid.center, len(needs.center))
    epsilon = grid.epsilon or default_epsilon(2 * half_width / cells, unit)
    return Lattice(tuple(map(float, center)), half_width, cells, epsilon)
