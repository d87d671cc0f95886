"""How far particles that were neighbours on their lattice have parted."""

import math

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.scatter import scattered_one
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.particles import Particles

_SAMPLE_SIZE = 1500


def gaps(ranks: Ranks, particles: Particles, positions: Floats, importance: Floats) -> float:
    """The weighted RMS of how much a cell has grown along its most stretched direction.

    That sees gaps and shear, but not bunching, which does no harm. `positions` are in lattice
    spacings. The cells are a sample, the same on any number of ranks.
    """
    cells, ids, x = particles.lattice.cells, particles.ids, np.ascontiguousarray(positions)
    corners, wanted = _sample(ids, cells, len(x), _SAMPLE_SIZE / max(ranks.sum(len(ids)), 1))
    # Each rank looks for the neighbours of its own corners. Floats hold the ids exactly.
    mine = np.column_stack([ids[wanted], x.take(wanted, axis=1).T])
    others = np.concatenate(ranks.gather_all(mine))
    growth, weight = ranks.sum(_growth(ids, x, importance, corners, cells, others))
    return math.sqrt(growth / weight) if weight > 0 else 0.0


@kernel
def _sample(ids: Integers, cells: int, d: int, chance: float) -> tuple[Integers, Integers]:
    """Which particles are the lowest corner of a sampled cell, and which are next to one."""
    is_corner, is_next = np.empty(len(ids), np.bool_), np.zeros(len(ids), np.bool_)
    for i in range(len(ids)):
        is_corner[i] = scattered_one(ids[i]) < chance
    for axis in range(d):
        stride = cells**axis
        for i in range(len(ids)):
            is_next[i] |= scattered_one(ids[i] - stride) < chance
    return np.flatnonzero(is_corner), np.flatnonzero(is_next)


@kernel
def _growth(
    ids: Integers, x: Floats, importance: Floats, corners: Integers, cells: int, others: Floats
) -> tuple[float, float]:
    """Σ w (stretch − 1)² and Σ w over whole cells. A row of `others` has an id and a position."""
    d, rows = len(x), np.full(4 * len(others) + 1, -1)
    for row in range(len(others)):
        rows[_slot(rows, others, int(others[row, 0]))] = row
    edges, growth, weight = np.zeros((3, 3)), 0.0, 0.0
    for i in corners:
        for axis in range(d):
            stride = cells**axis
            row = rows[_slot(rows, others, ids[i] + stride)]
            if row < 0 or ids[i] // stride % cells == cells - 1:
                break
            for a in range(d):
                edges[axis, a] = others[row, 1 + a] - x[a, i]
        else:
            growth += importance[i] * max(_largest_stretch(d, edges) - 1, 0.0) ** 2
            weight += importance[i]
    return growth, weight


@inlined
def _slot(rows: Integers, others: Floats, number: int) -> int:
    """Where a hash table has the row with this id, or a free place for it."""
    slot = int(scattered_one(number) * (len(rows) - 1))
    while rows[slot] >= 0 and others[rows[slot], 0] != number:
        slot = slot + 1 if slot + 1 < len(rows) else 0
    return slot


@inlined
def _largest_stretch(d: int, edges: Floats) -> float:
    """The largest singular value of a cell's edges, in closed form."""
    xx, yy, zz = _dot(edges, 0, 0), _dot(edges, 1, 1), _dot(edges, 2, 2)
    xy, xz, yz, mean = _dot(edges, 0, 1), _dot(edges, 0, 2), _dot(edges, 1, 2), (xx + yy + zz) / 3
    if d == 2:
        return math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy))
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    size = math.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)) / 6)
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    cosine = min(max(determinant / max(2 * size**3, 1e-300), -1.0), 1.0)
    return math.sqrt(mean + 2 * size * math.cos(math.acos(cosine) / 3))


@inlined
def _dot(edges: Floats, a: int, b: int) -> float:
    return float(edges[a, 0] * edges[b, 0] + edges[a, 1] * edges[b, 1] + edges[a, 2] * edges[b, 2])
