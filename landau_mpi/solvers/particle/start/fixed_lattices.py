"""Choosing each species' lattice in a fixed frame, where the case leaves it open."""

import math
from collections.abc import Mapping

import numpy as np

from landau_mpi.case.initial import per_axis
from landau_mpi.case.schema import Grid
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import final_temperature, mixture
from landau_mpi.problem.initial import InitialData
from landau_mpi.solvers.boxes import BoxDemands, box_demands, box_of_grid, with_own_grid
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
        name: box_demands(grids[name], data[name], mass, drift, math.sqrt(temperature / mass))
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
    assert grid.epsilon
    box = box_of_grid(grid, dimension)
    return Lattice(box.center, box.half_width, box.cells, grid.epsilon)


def checked(name: str, lattice: Lattice) -> Lattice:
    ratio = math.sqrt(lattice.epsilon) / lattice.spacing
    if not _NARROWEST <= ratio <= _WIDEST:
        raise InputError(
            f"the mollifier of {name} is {ratio:.3g} spacings wide (the root of grid.epsilon = "
            f"{lattice.epsilon:g}), and must be between {_NARROWEST:g} and {_WIDEST:g}"
        )
    return lattice


def _common_mass_epsilon(dimension: int, needs: Mapping[str, BoxDemands], unit: float) -> float:
    ball = math.pi if dimension == 2 else 4 * math.pi / 3
    finest = min(need.mass * default_epsilon(_FINE * need.width, unit) for need in needs.values())
    particles = sum(
        ball * (need.occupied_radius / spacing_for(finest / need.mass, unit)) ** dimension
        for need in needs.values()
    )
    coarsening = np.clip((particles / _BUDGET[dimension]) ** (1 / dimension), 1, _COARSE / _FINE)
    return float(finest * coarsening**EPSILON_POWER)


def _lattice(grid: Grid, needs: BoxDemands, epsilon: float, unit: float) -> Lattice:
    # Rounded, so that the choice is the same on any number of ranks.
    spacing = float(f"{spacing_for(grid.epsilon or epsilon, unit):.4g}")
    reach = grid.half_width or float(f"{needs.half_width:.4g}")
    cells = grid.cells or 2 * math.ceil(reach / spacing)
    half_width = grid.half_width or (reach if grid.cells and grid.epsilon else cells * spacing / 2)
    center = needs.center if grid.center is None else per_axis(grid.center, len(needs.center))
    epsilon = grid.epsilon or default_epsilon(2 * half_width / cells, unit)
    return Lattice(tuple(map(float, center)), half_width, cells, epsilon)
