"""Boxes of mesh nodes, and the exact passage between a mesh and one of twice its spacing."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np

from landau_mpi.arrays import Floats, NodeBox
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, load, store


def coarsened(box: NodeBox, order: int) -> NodeBox:
    """The nodes of the next coarser mesh whose splines hold those of a box."""
    half = order // 2
    return tuple(range(-((half - r.start) // 2), (r[-1] + half) // 2 + 1) for r in box)


def around(first: NodeBox | None, second: NodeBox | None) -> NodeBox | None:
    if first is None or second is None:
        return first or second
    pairs = zip(first, second, strict=True)
    return tuple(range(min(a.start, b.start), max(a.stop, b.stop)) for a, b in pairs)


class Passage:
    """Multiplies the values on a box by a (new, old) matrix along each axis."""

    def __init__(self, matrices: Sequence[Floats], channels: int) -> None:
        self._shape, self._add = (*map(len, matrices), channels), _passage_kernel(channels)
        # A 2D box is a single plane.
        self._matrices = [np.ones((1, 1))] * (3 - len(matrices))
        self._matrices += map(np.ascontiguousarray, matrices)

    def __call__(self, values: Floats) -> Floats:
        result = np.zeros(self._shape)
        self.add(values, result)
        return result

    def add(self, values: Floats, result: Floats) -> None:
        self._add(values.ravel(), *self._matrices, result.ravel())


def restriction(fine: NodeBox, coarse: NodeBox, order: int, channels: int) -> Passage:
    """To what the particles that gave some charges would have spread on the coarser mesh."""
    pairs = zip(fine, coarse, strict=True)
    return Passage([_two_scales(*pair, order).T for pair in pairs], channels)


def prolongation(coarse: NodeBox, fine: NodeBox, order: int, channels: int) -> Passage:
    """To the same splines, as values on the finer mesh."""
    pairs = zip(fine, coarse, strict=True)
    return Passage([_two_scales(*pair, order) for pair in pairs], channels)


@lru_cache(maxsize=1024)
def _two_scales(fine: range, coarse: range, order: int) -> Floats:
    """A coarse B-spline is a sum of fine ones with binomial factors: these, as (fine, coarse)."""
    factors = np.array([*(math.comb(order, k) for k in range(order + 1)), 0]) / 2 ** (order - 1)
    places = np.subtract.outer(np.array(fine), 2 * np.array(coarse)) + order // 2
    return factors[np.clip(places, -1, order + 1)]  # type: ignore[no-any-return]


@cache
def _passage_kernel(channels: int) -> Callable[..., None]:
    @kernel
    def add_passed(values: Floats, x: Floats, y: Floats, z: Floats, result: Floats) -> None:
        """The last axis has the shortest runs, so it is taken where the box is the smaller."""
        (new_x, old_x), (new_y, old_y), (new_z, old_z) = x.shape, y.shape, z.shape
        if len(result) < len(values):
            planes = np.zeros(new_x * old_y * old_z * channels)
            rows = np.zeros(new_x * new_y * old_z * channels)
            _add_along(x, 1, old_y * old_z * channels, values, planes)
            _add_along(y, new_x, old_z * channels, planes, rows)
            _add_along(z, new_x * new_y, channels, rows, result)
        else:
            rows = np.zeros(old_x * old_y * new_z * channels)
            planes = np.zeros(old_x * new_y * new_z * channels)
            _add_along(z, old_x * old_y, channels, values, rows)
            _add_along(y, old_x, new_z * channels, rows, planes)
            _add_along(x, 1, new_y * new_z * channels, planes, result)

    return add_passed


@inlined
def _add_along(matrix: Floats, before: int, after: int, values: Floats, result: Floats) -> None:
    """From (before, old, after) values to (before, new, after). Most of the matrix is zero."""
    new, old = matrix.shape
    whole = after - after % LANES
    for i, j in np.ndindex(new, old):
        factor = matrix[i, j]
        for line in range(before if factor else 0):
            at, to = (line * old + j) * after, (line * new + i) * after
            for k in range(0, whole, LANES):
                store(result, to + k, load(result, to + k) + factor * load(values, at + k))
            for k in range(whole, after):
                result[np.uint64(to + k)] += factor * values[np.uint64(at + k)]
