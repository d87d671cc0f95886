"""Boxes of mesh nodes, and the exact passage between a mesh and one of twice its spacing."""

import math
from functools import lru_cache

import numpy as np

from landau_mpi.arrays import Box, Floats, along_each_axis


def coarsened(box: Box, order: int) -> Box:
    """The nodes of the next coarser mesh whose splines hold those of a box."""
    half = order // 2
    return tuple(range(-((half - r.start) // 2), (r[-1] + half) // 2 + 1) for r in box)


def around(first: Box | None, second: Box | None) -> Box | None:
    if first is None or second is None:
        return first or second
    pairs = zip(first, second, strict=True)
    return tuple(range(min(a.start, b.start), max(a.stop, b.stop)) for a, b in pairs)


def restricted(values: Floats, fine: Box, coarse: Box, order: int) -> Floats:
    """What the particles that gave these charges would have spread on the coarser mesh."""
    pairs = zip(fine, coarse, strict=True)
    return along_each_axis(values, [_two_scales(*pair, order).T for pair in pairs])


def prolonged(values: Floats, coarse: Box, fine: Box, order: int) -> Floats:
    """The same splines, as values on the finer mesh."""
    pairs = zip(fine, coarse, strict=True)
    return along_each_axis(values, [_two_scales(*pair, order) for pair in pairs])


@lru_cache(maxsize=1024)
def _two_scales(fine: range, coarse: range, order: int) -> Floats:
    """A coarse B-spline is a sum of fine ones with binomial factors: these, as (fine, coarse)."""
    factors = np.array([*(math.comb(order, k) for k in range(order + 1)), 0]) / 2 ** (order - 1)
    places = np.subtract.outer(np.array(fine), 2 * np.array(coarse)) + order // 2
    return factors[np.clip(places, -1, order + 1)]  # type: ignore[no-any-return]
