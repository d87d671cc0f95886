"""The Gaussian along one axis of a stencil.

Lengths are in lattice spacings. Along an axis a particle gives the node at distance r the factor
g(r) = exp(−a r²) − exp(−a R²)(1 + a (R² − r²)), a Gaussian brought to zero value and slope at the
stencil's end R, so that the entropy stays differentiable however short the stencil is.
"""

import math
from functools import cache
from typing import NamedTuple

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined
from landau_mpi.jit.functions import LOG2_E, exp2
from landau_mpi.jit.lanes import LANES, Lanes, if_less, load, splat, store
from landau_mpi.solvers.particle.lattice.particles import Lattice


def stencil_width(epsilon: float, spacing: float, tail: float) -> int:
    """The even number of nodes that reach to where the Gaussian is `tail` times its peak."""
    return 2 * math.ceil(math.sqrt(-2 * epsilon * math.log(tail)) / spacing)


class Shape(NamedTuple):
    """The lattice, and the constants of g: a, exp(−a R²), exp(−2a), its integral, and 2R."""

    origin: Floats
    inverse_spacing: float
    sharpness: float
    end: float
    decay: float
    area: float
    width: int


def shape_for(lattice: Lattice, epsilon: float, width: int) -> Shape:
    sharpness, area = _fit(epsilon / lattice.spacing**2, width // 2)
    end, decay = math.exp(-sharpness * (width // 2) ** 2), math.exp(-2 * sharpness)
    return Shape(lattice.origin, 1 / lattice.spacing, sharpness, end, decay, area, width)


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
def start_factors(width: int, shape: Shape, table: Floats, start: int) -> None:
    """From offsets in the cell, in the table's row at `start`, the next two rows for `factors`."""
    r, a = load(table, start) + (width // 2 - 1), shape.sharpness * LOG2_E
    store(table, start + LANES, exp2(r * r * -a))
    store(table, start + 2 * LANES, exp2((2.0 * r - 1.0) * a))


@inlined
def factors(
    width: int, with_slopes: bool, shape: Shape, table: Floats, seeds: int, start: int
) -> tuple[Lanes, Lanes]:
    """g and g′/(−2a) along one axis, for eight particles; and their sums over the nodes.

    `seeds` is where `start_factors` began. From `start` on, each node gets a row for g, and then
    each gets one for the slope.
    """
    a, end, decay = shape.sharpness, shape.end, shape.decay
    reach, offsets = width // 2, load(table, seeds)
    # From node to node the Gaussian changes by a ratio, and the ratio by a constant.
    gaussian, ratio = load(table, seeds + LANES), load(table, seeds + 2 * LANES)
    values = slopes = splat(0.0)
    for k in range(width):
        r = offsets + (reach - 1 - k)
        value = gaussian + (end * a) * (r * r) - end * (1.0 + a * reach * reach)
        if k == 0 or k == width - 1:
            value = if_less(value, 0.0, 0.0, value)
        store(table, start + k * LANES, value)
        values += value
        if with_slopes:
            slope = r * (gaussian - end)
            store(table, start + (width + k) * LANES, slope)
            slopes += slope
        gaussian, ratio = gaussian * ratio, ratio * decay
    return values, slopes
