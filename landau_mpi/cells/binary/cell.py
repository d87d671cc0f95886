"""One cell, copied out of the host's arrays, and two of its species that are to collide."""

from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers, aligned_zeros
from landau_mpi.cells.binary.draws import draw
from landau_mpi.cells.binary.law import TINY
from landau_mpi.cells.binary.rows import COLUMNS, WEIGHT
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES

# A species' line in the census has its drift first.
DENSITY, EFFECTIVE = 3, 4


class Cell(NamedTuple):
    """Sorted by species, with the heaviest weight as the unit. Weightless rows come last."""

    rows: Floats
    # 0, 1, 2, …, and the same as shuffled within each species.
    numbers: Integers
    order: Integers
    # Each species' first row, and then the number of particles.
    starts: Integers
    census: Floats


class Side(NamedTuple):
    start: int
    size: int
    mass: float
    # What it takes of a change in the relative velocity; negative on the second side.
    share: float
    density: float
    # The number of equal particles that would be as noisy.
    effective: float
    drift: tuple[float, float, float]


def empty_cell(particles: int, species: int) -> Cell:
    size = particles + LANES
    rows, starts = aligned_zeros(size * COLUMNS), np.empty(species + 1, np.int64)
    return Cell(rows, np.arange(size), np.arange(size), starts, np.empty((species, EFFECTIVE + 1)))


@inlined
def fill(
    cell: Cell, velocities: Floats, weights: Floats, members: Integers, bounds: Integers
) -> tuple[float, np.uint64]:
    """Copy in the particles `members[bounds[s]:bounds[s + 1]]` of each species s.

    Returns the unit of weight, and a digest of the velocities.
    """
    rows, first, count = cell.rows, bounds[0], bounds[-1] - bounds[0]
    heaviest, digest, last = 0.0, np.uint64(0), velocities.shape[1] - 1
    for k in range(count):
        heaviest = max(heaviest, weights[np.uint64(members[np.uint64(first + k)])])
    unit = 1 / max(heaviest, 1e-300)
    for s in range(len(bounds) - 1):
        density = squares = px = py = pz = 0.0
        for row in range(np.uint64(bounds[s] - first), np.uint64(bounds[s + 1] - first)):
            i, at = np.uint64(members[row + np.uint64(first)]), row * np.uint64(COLUMNS)
            x, y, w = velocities[i, 0], velocities[i, 1], weights[i] * unit
            z = velocities[i, 2] if last == 2 else 0.0
            rows[at], rows[at + np.uint64(1)], rows[at + np.uint64(2)] = x, y, z
            rows[at + np.uint64(WEIGHT)], cell.order[row] = w, row
            density, squares, px, py, pz = (
                density + w,
                squares + w * w,
                px + w * x,
                py + w * y,
                pz + w * z,
            )
            digest += draw(np.float64(x).view(np.uint64), np.float64(y + z).view(np.uint64))
        each, line = 1 / max(density, TINY), cell.census[s]
        line[0], line[1], line[2] = px * each, py * each, pz * each
        line[DENSITY], line[EFFECTIVE] = density, density * density / max(squares, TINY)
        cell.starts[s], cell.starts[s + 1] = bounds[s] - first, bounds[s + 1] - first
    for k in range(count * COLUMNS, (count + LANES) * COLUMNS):
        rows[np.uint64(k)] = 0.0
    return heaviest, digest


@inlined
def copy_out(cell: Cell, velocities: Floats, members: Integers, first: int) -> None:
    for row in range(np.uint64(cell.starts[-1])):
        i, at = np.uint64(members[row + np.uint64(first)]), row * np.uint64(COLUMNS)
        velocities[i, 0], velocities[i, 1] = cell.rows[at], cell.rows[at + np.uint64(1)]
        if velocities.shape[1] == 3:
            velocities[i, 2] = cell.rows[at + np.uint64(2)]


@inlined
def side_of(cell: Cell, masses: Floats, own: int, other: int, sign: float) -> Side:
    line, start, mass = cell.census[own], cell.starts[own], masses[own]
    size, share = cell.starts[own + 1] - start, sign * masses[other] / (mass + masses[other])
    drift = line[0], line[1], line[2]
    return Side(start, size, mass, share, line[DENSITY], line[EFFECTIVE], drift)
