"""Sums of Gaussians between particles and nearby nodes, one axis at a time.

Lengths are in lattice spacings. Along an axis a particle gives the node at distance r the factor
g(r) = exp(−a r²) − exp(−a R²)(1 + a (R² − r²)), a Gaussian brought to zero value and slope at the
stencil's end R, so that the entropy stays differentiable however short the stencil is.

The particles of a bin work on a scratch copy of the tiles that they reach, which fits the cache.
A 2D grid is a 3D one with a single plane.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, Integers, aligned_zeros
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.functions import LOG2_E, exp2
from landau_mpi.jit.lanes import LANES, if_less, lane_numbers, load, splat, store, total
from landau_mpi.score.tiles import EDGE, Tiling, tiles_spanned
from landau_mpi.search.keys import coordinate


def stencil_width(epsilon: float, spacing: float, tail: float) -> int:
    """The even number of nodes that reach to where the Gaussian is `tail` times its peak."""
    return 2 * math.ceil(math.sqrt(-2 * epsilon * math.log(tail)) / spacing)


class Stencil:
    """The Gaussian of variance `epsilon` on `width` nodes an axis.

    If `normalised`, the factors along each axis add up to exactly one.
    """

    def __init__(self, tiling: Tiling, epsilon: float, width: int, normalised: bool) -> None:
        lattice = tiling.lattice
        self._tiling = tiling
        self._sizes = lattice.dimension, width, tiling.width
        sharpness, area = _fit(epsilon / lattice.spacing**2, width // 2)
        self._shape = lattice.origin, 1 / lattice.spacing, sharpness, 0.0 if normalised else area

    def spread(self, velocities: Floats, weights: Floats, density: Floats) -> None:
        """Add Σ_i w_i ψ(v_l − v_i) to the density on the tiles."""
        charges = weights / self._tiling.lattice.cell_volume
        arguments = (*self._tiling.bins, *self._shape, self._scratch())
        _spread_kernel(*self._sizes)(velocities, charges, density, *arguments)

    def gather(self, velocities: Floats, values: Floats) -> Floats:
        """Σ_l h^d ψ(v_i − v_l) q_l: its gradient in d rows, then the sum itself."""
        sums = np.empty((len(velocities) + 1, velocities.shape[1]))
        arguments = (*self._tiling.bins, *self._shape, self._scratch())
        _gather_kernel(*self._sizes)(velocities, values, sums, *arguments)
        return sums

    def _scratch(self) -> Floats:
        d, width, widest = self._sizes
        side = EDGE * tiles_spanned(widest)
        return aligned_zeros(side ** (d - 1) * _row_length(width, widest))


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


def _row_length(width: int, widest: int) -> int:
    """A scratch row has room for the idle lanes of a stencil's last vector."""
    return EDGE * tiles_spanned(max(widest, (widest - width) // 2 + -(-width // LANES) * LANES))


@inlined
def _axis_factors(
    x: float, width: int, a: float, end: float, area: float, table: Floats, axis: int
) -> int:
    """Put g/area and its slope in table[axis]; return the particle's cell within its bin.

    An area of zero stands for the sum of g over the nodes.
    """
    cell = np.floor(x)
    vectors, reach = table.shape[2] // LANES, width // 2
    start = 2 * axis * vectors * LANES
    values = slopes = splat(0.0)
    for k in range(vectors):
        r = (x - cell + (reach - 1 - k * LANES)) - lane_numbers()
        gaussian, room = exp2(r * r * (-a * LOG2_E)), reach * reach - r * r
        value = gaussian - end * (1.0 + a * room)
        value = if_less(room, 0.0, 0.0, if_less(value, 0.0, 0.0, value))
        slope = if_less(room, 0.0, 0.0, -2.0 * a * r * (gaussian - end))
        store(table, start + k * LANES, value)
        store(table, start + (vectors + k) * LANES, slope)
        values, slopes = values + value, slopes + slope
    scale = 1.0 / (area or total(values))
    drift = 0.0 if area else total(slopes) * scale
    for k in range(vectors):
        at, slope_at = start + k * LANES, start + (vectors + k) * LANES
        value = scale * load(table, at)
        store(table, at, value)
        store(table, slope_at, scale * load(table, slope_at) - drift * value)
    return int(cell) & (EDGE - 1)


@inlined
def _copy_tiles(
    d: int, span: int, row: int, tiles: Integers, b: int, grid: Floats, scratch: Floats, out: bool
) -> None:
    """Fill the scratch from the tiles of bin b or, if `out`, empty it into them."""
    side = EDGE * span
    for t in range(span**d):
        x, y, z = EDGE * (t // (span * span)), EDGE * (t // span % span), EDGE * (t % span)
        for i in range(EDGE if d == 3 else 1):
            for j in range(EDGE):
                there = tiles[b, t] * EDGE**d + (i * EDGE + j) * EDGE
                here = ((x + i) * side + y + j) * row + z
                if out:
                    store(grid, there, load(grid, there) + load(scratch, here))
                    store(scratch, here, splat(0.0))
                else:
                    store(scratch, here, load(grid, there))


@cache
def _spread_kernel(d: int, width: int, widest: int) -> Callable[..., None]:
    span, row, vectors = tiles_spanned(widest), _row_length(width, widest), -(-width // LANES)

    @kernel
    def spread(
        v: Floats,
        charges: Floats,
        grid: Floats,
        order: Integers,
        bounds: Integers,
        tiles: Integers,
        origin: Floats,
        inverse_spacing: float,
        a: float,
        area: float,
        scratch: Floats,
    ) -> None:
        table, end = np.ones((3, 2, vectors * LANES)), math.exp(-a * (width // 2) ** 2)
        for b in range(len(tiles)):
            for place in range(bounds[b], bounds[b + 1]):
                i, corner = order[place], 0
                for axis in range(d):
                    x = coordinate(v[axis, i], origin[axis], inverse_spacing)
                    cell = _axis_factors(x, width, a, end, area, table, axis + 3 - d)
                    corner = corner * (row if axis == d - 1 else EDGE * span)
                    corner += cell + (widest - width) // 2
                for k in range(vectors):
                    along_z = charges[i] * load(table, (4 * vectors + k) * LANES)
                    for p in range(width if d == 3 else 1):
                        in_plane = table[0, 0, p] * along_z
                        start = corner + p * EDGE * span * row + k * LANES
                        for q in range(width):
                            at = start + q * row
                            store(scratch, at, load(scratch, at) + table[1, 0, q] * in_plane)
            _copy_tiles(d, span, row, tiles, b, grid, scratch, True)

    return spread


@cache
def _gather_kernel(d: int, width: int, widest: int) -> Callable[..., None]:
    span, row, vectors = tiles_spanned(widest), _row_length(width, widest), -(-width // LANES)

    @kernel
    def gather(
        v: Floats,
        grid: Floats,
        sums: Floats,
        order: Integers,
        bounds: Integers,
        tiles: Integers,
        origin: Floats,
        inverse_spacing: float,
        a: float,
        area: float,
        scratch: Floats,
    ) -> None:
        table, end = np.ones((3, 2, vectors * LANES)), math.exp(-a * (width // 2) ** 2)
        zero = splat(0.0)
        for b in range(len(tiles)):
            _copy_tiles(d, span, row, tiles, b, grid, scratch, False)
            for place in range(bounds[b], bounds[b + 1]):
                i, corner = order[place], 0
                for axis in range(d):
                    x = coordinate(v[axis, i], origin[axis], inverse_spacing)
                    cell = _axis_factors(x, width, a, end, area, table, axis + 3 - d)
                    corner = corner * (row if axis == d - 1 else EDGE * span)
                    corner += cell + (widest - width) // 2
                value = slope_x = slope_y = slope_z = zero
                for k in range(vectors):
                    column = column_x = column_y = zero
                    for p in range(width if d == 3 else 1):
                        start = corner + p * EDGE * span * row + k * LANES
                        plane = plane_y = zero
                        for q in range(width):
                            nodes = load(scratch, start + q * row)
                            plane += table[1, 0, q] * nodes
                            plane_y += table[1, 1, q] * nodes
                        column += table[0, 0, p] * plane
                        column_x += table[0, 1, p] * plane
                        column_y += table[0, 0, p] * plane_y
                    along_z = load(table, (4 * vectors + k) * LANES)
                    value += along_z * column
                    slope_x += along_z * column_x
                    slope_y += along_z * column_y
                    slope_z += load(table, (5 * vectors + k) * LANES) * column
                if d == 3:
                    sums[0, i] = total(slope_x) * inverse_spacing
                sums[d - 2, i] = total(slope_y) * inverse_spacing
                sums[d - 1, i] = total(slope_z) * inverse_spacing
                sums[d, i] = total(value)

    return gather
