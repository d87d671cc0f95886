"""The Gaussian along one axis of a stencil.

Lengths are in lattice spacings. Along an axis a particle gives the node at distance r the factor
g(r) = exp(−a r²) − exp(−a R²)(1 + a (R² − r²)), a Gaussian brought to zero value and slope at the
stencil's end R, so that the entropy stays differentiable however short the stencil is.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined
from landau_mpi.jit.functions import LOG2_E, exp2
from landau_mpi.jit.lanes import LANES, if_less, load, splat, store
from landau_mpi.particles import Lattice
from landau_mpi.search.keys import coordinate

Tables = tuple[Floats, Floats, Integers]


def stencil_width(epsilon: float, spacing: float, tail: float) -> int:
    """The even number of nodes that reach to where the Gaussian is `tail` times its peak."""
    return 2 * math.ceil(math.sqrt(-2 * epsilon * math.log(tail)) / spacing)


class Shape(NamedTuple):
    """The lattice, and the constants of g: a, exp(−a R²), exp(−2a), and what to divide it by."""

    origin: Floats
    inverse_spacing: float
    sharpness: float
    end: float
    decay: float
    area: float


def shape_for(lattice: Lattice, epsilon: float, width: int, normalised: bool) -> Shape:
    sharpness, area = _fit(epsilon / lattice.spacing**2, width // 2)
    end, decay = math.exp(-sharpness * (width // 2) ** 2), math.exp(-2 * sharpness)
    return Shape(
        lattice.origin, 1 / lattice.spacing, sharpness, end, decay, 0.0 if normalised else area
    )


@cache
def _fit(variance: float, reach: int) -> tuple[float, float]:
    """The a that gives g this variance although it is cut, and the integral of that g."""
    a = 0.5 / variance
    for _ in range(8):
        end = math.exp(-a * reach**2)
        whole = math.sqrt(math.pi / a) * math.erf(math.sqrt(a) * reach)
        area = whole - end * (2 * reach + 4 / 3 * a * reach**3)
        second = (whole / 2 - reach * end) / a - end * (2 / 3 * reach**3 + 4 / 15 * a * reach**5)
        a *= second / area / variance
    return a, area


@inlined
def factor_tables(width: int, kinds: int) -> Tables:
    """Room for the `factors` of eight particles: one kind, the values, or two, with slopes."""
    last_axis = np.zeros((LANES, kinds, -(-width // LANES) * LANES))
    return np.ones((3, 2, width, LANES)), last_axis, np.zeros((3, LANES), np.int64)


@inlined
def factors(
    d: int, width: int, kinds: int, v: Floats, batch: Integers, shape: Shape, tables: Tables
) -> None:
    """For up to eight particles, one in each lane: g/area and its slope along each axis.

    They go into table[axis, kind, node, particle] and, side by side, into last_axis[particle, kind,
    node]. Each particle's cell goes into cells[axis, particle]. An area of zero stands for the sum
    of g over the nodes.
    """
    table, last_axis, cells = tables
    origin, inverse_spacing, a, end, decay, area = shape
    reach, rows = width // 2, width
    for axis in range(3 - d, 3):
        start = 2 * axis * rows * LANES
        for lane in range(len(batch)):
            x = coordinate(v[axis + d - 3, batch[lane]], origin[axis + d - 3], inverse_spacing)
            table[axis, 0, 0, lane] = x - np.floor(x)
            cells[axis, lane] = int(np.floor(x))
        for lane in range(len(batch), LANES):
            table[axis, 0, 0, lane] = 0.0
        # From node to node the Gaussian changes by a ratio, and the ratio by a constant.
        r = load(table, start) + (reach - 1)
        gaussian, ratio = exp2(r * r * (-a * LOG2_E)), exp2((2.0 * r - 1.0) * (a * LOG2_E))
        values = slopes = splat(0.0)
        for k in range(width):
            value = gaussian + (end * a) * (r * r) - end * (1.0 + a * reach * reach)
            value = if_less(value, 0.0, 0.0, value)
            store(table, start + k * LANES, value)
            values += value
            if kinds == 2:
                slope = r * (gaussian - end)
                store(table, start + (rows + k) * LANES, slope)
                slopes += slope
            r, gaussian, ratio = r - 1.0, gaussian * ratio, ratio * decay
        scale = splat(1.0 / area) if area else 1.0 / values
        steepness = -2.0 * a * scale
        drift = splat(0.0) if area else slopes * steepness
        for k in range(width):
            at, slope_at = start + k * LANES, start + (rows + k) * LANES
            value = scale * load(table, at)
            store(table, at, value)
            if kinds == 2:
                store(table, slope_at, steepness * load(table, slope_at) - drift * value)
    for lane in range(LANES):
        for k in range(width):
            for kind in range(kinds):
                last_axis[lane, kind, k] = table[2, kind, k, lane]
