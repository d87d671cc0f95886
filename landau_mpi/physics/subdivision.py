"""Cells that resolve a formula, wherever its bumps are and however narrow.

A cell is split while f varies much between its points, or while interval arithmetic leaves room
for mass that they do not see.
"""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.formula import Formula

_OCTAVES = range(-24, 44)
# Shares of the mass: by how much it may vary within a cell, and how much may hide in one.
_VARIATION, _HIDDEN = {2: 2e-5, 3: 3e-4}, 1e-7
# f is seen if its bound is within this factor of a value at the cell's points.
_SEEN = 4.0
# Loose bounds would have cells split without end. Those near the origin go first.
_MOST_SPLITS, _SPLITS_AT_ONCE, _MOST_ROUNDS = 60_000, 2000, 200
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)


def subdivided(formula: Formula, dimension: int) -> tuple[Floats, Floats] | None:
    """The (d, n) points of a quadrature, and the sides of the box that each stands for.

    None if the formula does not die away. Values that are negative or not finite count as zero.
    """
    corners = np.indices((4,) * dimension).reshape(dimension, -1) - 2.0
    outer = corners[:, np.abs(corners + 0.5).max(axis=0) > 1]
    shells = [(outer if k > _OCTAVES[0] else corners) * 2.0**k for k in _OCTAVES]
    sides = [np.full(shell.shape, 2.0**k) for shell, k in zip(shells, _OCTAVES, strict=True)]
    cells, splits = _looked_at(formula, np.hstack(shells), np.hstack(sides)), 0
    # Growth that ends in overflow would pass for a bump.
    if cells[-2].max() > 1e100 * max(1.0, cells[-2, : corners.shape[1]].max()):
        return None
    for _ in range(_MOST_ROUNDS):
        low, side, (mean, least, most, bound) = np.split(cells, [dimension, 2 * dimension])
        volumes = side.prod(axis=0)
        mass, distances = mean @ volumes, np.abs(low + side / 2).max(axis=0)
        varies = (most - least) * volumes > _VARIATION[dimension] * mass
        hides = (bound > _SEEN * most) & (bound > _HIDDEN * mass / volumes)
        due = np.flatnonzero(varies | hides & (splits < _MOST_SPLITS))
        due = due[np.lexsort([distances[due], ~varies[due]])[:_SPLITS_AT_ONCE]]
        if not len(due) or splits > 2 * _MOST_SPLITS:
            break
        halves = _looked_at(formula, *_halved(formula, low[:, due], side[:, due]))
        cells, splits = np.hstack([np.delete(cells, due, axis=1), halves]), splits + len(due)
    if (mean * volumes) @ (distances > 2.0 ** _OCTAVES[-1]) > 1e-9 * mass:
        return None
    low, side = (rows[:, mean * volumes > 1e-20 * mass] for rows in (low, side))
    return _points(low, side), np.tile(side / 2, 2**dimension)


def _points(low: Floats, sides: Floats) -> Floats:
    offsets = _GAUSS_POINTS[np.indices((2,) * len(low)).reshape(len(low), -1, 1)]
    return (low[:, np.newaxis] + sides[:, np.newaxis] * offsets).reshape(len(low), -1)  # type: ignore[no-any-return]


def _looked_at(formula: Formula, low: Floats, sides: Floats) -> Floats:
    """Rows of the cells' corners and sides; the mean, least and most f; and its upper bound."""
    f = formula(_points(low, sides)).reshape(2 ** len(low), -1)
    f, bound = np.where(np.isfinite(f) & (f > 0), f, 0.0), formula.bounds(low, low + sides)[1]
    return np.vstack([low, sides, f.mean(axis=0), f.min(axis=0), f.max(axis=0), bound])


def _halved(formula: Formula, low: Floats, sides: Floats) -> tuple[Floats, Floats]:
    """Cut along the axes that matter most to the bound, so that thin features get thin cells."""
    d, bounds = len(low), []
    for axis in np.eye(d)[..., np.newaxis]:
        planes = (low + axis * sides * place for place in _GAUSS_POINTS)
        bounds.append(np.fmin(*(formula.bounds(x, x + (1 - axis) * sides)[1] for x in planes)))
    with np.errstate(all="ignore"):
        falls = np.log(formula.bounds(low, low + sides)[1]) - np.log(bounds)
    cells = np.vstack([low, sides, ~(falls < falls.max(axis=0) / 3)])
    for a in range(d):
        is_cut = cells[2 * d + a] > 0
        cells[d + a, is_cut] /= 2
        upper = cells[:, is_cut]
        upper[a] += upper[d + a]
        cells = np.hstack([cells, upper])
    return cells[:d], cells[d : 2 * d]
