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
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers, aligned_zeros
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.functions import LOG2_E, exp2
from landau_mpi.jit.lanes import LANES, if_less, load, splat, store, total
from landau_mpi.score.tiles import EDGE, Bins, Tiling, tiles_spanned
from landau_mpi.search.keys import coordinate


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


class Stencil:
    """The Gaussian of variance `epsilon` on `width` nodes an axis.

    If `normalised`, the factors along each axis add up to exactly one.
    """

    def __init__(self, tiling: Tiling, epsilon: float, width: int, normalised: bool) -> None:
        lattice = tiling.lattice
        self._tiling = tiling
        self._sizes = lattice.dimension, width, tiling.width
        sharpness, area = _fit(epsilon / lattice.spacing**2, width // 2)
        constants = math.exp(-sharpness * (width // 2) ** 2), math.exp(-2 * sharpness)
        area = 0.0 if normalised else area
        self._shape = Shape(lattice.origin, 1 / lattice.spacing, sharpness, *constants, area)

    def spread(self, velocities: Floats, weights: Floats, density: Floats) -> None:
        """Add Σ_i w_i ψ(v_l − v_i) to the density on the tiles."""
        charges = weights / self._tiling.lattice.cell_volume
        arguments = (self._tiling.bins, self._shape, self._scratch())
        _spread_kernel(*self._sizes)(velocities, charges, density, *arguments)

    def gather(self, velocities: Floats, values: Floats) -> Floats:
        """Σ_l h^d ψ(v_i − v_l) q_l: its gradient in d rows, then the sum itself."""
        sums = np.empty((len(velocities) + 1, velocities.shape[1]))
        arguments = (self._tiling.bins, self._shape, self._scratch())
        _gather_kernel(*self._sizes)(velocities, values, sums, *arguments)
        return sums

    def _scratch(self) -> Floats:
        span, _, plane = _scratch_layout(*self._sizes[1:])
        return aligned_zeros(plane * EDGE * span if self._sizes[0] == 3 else plane)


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


def _scratch_layout(width: int, widest: int) -> tuple[int, int, int]:
    """The tiles along an axis, and the strides of a row and of a plane.

    A row has room for the idle lanes of a stencil's last vector. Planes are an odd number of
    cache lines apart, so that they do not compete for the same sets.
    """
    span = tiles_spanned(widest)
    row = EDGE * tiles_spanned(max(widest, (widest - width) // 2 + -(-width // LANES) * LANES))
    return span, row, EDGE * span * row + 5 * LANES


@inlined
def _factors(
    d: int, width: int, v: Floats, batch: Integers, shape: Shape, table: Floats, cells: Integers
) -> None:
    """For up to eight particles, one in each lane: g/area and its slope along each axis.

    They go into table[axis, 0 or 1, node, particle], and each particle's cell within its bin into
    cells[axis, particle]. An area of zero stands for the sum of g over the nodes.
    """
    origin, inverse_spacing, a, end, decay, area = shape
    reach, rows = width // 2, table.shape[2]
    for axis in range(3 - d, 3):
        start = 2 * axis * rows * LANES
        for lane in range(len(batch)):
            x = coordinate(v[axis + d - 3, batch[lane]], origin[axis + d - 3], inverse_spacing)
            table[axis, 0, 0, lane] = x - np.floor(x)
            cells[axis, lane] = int(np.floor(x)) & (EDGE - 1)
        for lane in range(len(batch), LANES):
            table[axis, 0, 0, lane] = 0.0
        # From node to node the Gaussian changes by a ratio, and the ratio by a constant.
        r = load(table, start) + (reach - 1)
        gaussian, ratio = exp2(r * r * (-a * LOG2_E)), exp2((2.0 * r - 1.0) * (a * LOG2_E))
        values = slopes = splat(0.0)
        for k in range(width):
            value = gaussian - end * (1.0 + a * (reach * reach - r * r))
            value, slope = if_less(value, 0.0, 0.0, value), -2.0 * a * r * (gaussian - end)
            store(table, start + k * LANES, value)
            store(table, start + (rows + k) * LANES, slope)
            values, slopes = values + value, slopes + slope
            r, gaussian, ratio = r - 1.0, gaussian * ratio, ratio * decay
        scale = splat(1.0 / area) if area else 1.0 / values
        drift = splat(0.0) if area else slopes * scale
        for k in range(width):
            at, slope_at = start + k * LANES, start + (rows + k) * LANES
            value = scale * load(table, at)
            store(table, at, value)
            store(table, slope_at, scale * load(table, slope_at) - drift * value)


@inlined
def _copy_tiles(
    d: int, layout: tuple[int, int, int], tiles: Integers, grid: Floats, scratch: Floats, out: bool
) -> None:
    """Fill the scratch from a bin's tiles or, if `out`, empty it into them."""
    span, row, plane = layout
    for t in range(span**d):
        x, y, z = EDGE * (t // (span * span)), EDGE * (t // span % span), EDGE * (t % span)
        for i in range(EDGE if d == 3 else 1):
            for j in range(EDGE):
                there = tiles[t] * EDGE**d + (i * EDGE + j) * EDGE
                here = (x + i) * plane + (y + j) * row + z
                if out:
                    store(grid, there, load(grid, there) + load(scratch, here))
                    store(scratch, here, splat(0.0))
                else:
                    store(scratch, here, load(grid, there))


@cache
def _spread_kernel(d: int, width: int, widest: int) -> Callable[..., None]:
    layout, vectors = _scratch_layout(width, widest), -(-width // LANES)
    _, row, plane = layout
    inset = (widest - width) // 2 * (1 + row + plane * (d - 2))

    @kernel
    def spread(
        v: Floats, charges: Floats, grid: Floats, bins: Bins, shape: Shape, scratch: Floats
    ) -> None:
        table, cells = np.ones((3, 2, width, LANES)), np.zeros((3, LANES), np.int64)
        last_axis = np.zeros((LANES, vectors * LANES))
        for b in range(len(bins.tiles)):
            for first in range(bins.bounds[b], bins.bounds[b + 1], LANES):
                batch = bins.order[first : min(first + LANES, bins.bounds[b + 1])]
                _factors(d, width, v, batch, shape, table, cells)
                for lane in range(LANES):
                    for k in range(width):
                        last_axis[lane, k] = table[2, 0, k, lane]
                for lane in range(len(batch)):
                    corner = inset + cells[0, lane] * plane + cells[1, lane] * row + cells[2, lane]
                    for k in range(vectors):
                        along_z = charges[batch[lane]] * load(
                            last_axis, (lane * vectors + k) * LANES
                        )
                        for p in range(width if d == 3 else 1):
                            in_plane = table[0, 0, p, lane] * along_z
                            for q in range(width):
                                at = corner + p * plane + q * row + k * LANES
                                added = table[1, 0, q, lane] * in_plane
                                store(scratch, at, load(scratch, at) + added)
            _copy_tiles(d, layout, bins.tiles[b], grid, scratch, True)

    return spread


@cache
def _gather_kernel(d: int, width: int, widest: int) -> Callable[..., None]:
    layout, vectors = _scratch_layout(width, widest), -(-width // LANES)
    _, row, plane = layout
    inset = (widest - width) // 2 * (1 + row + plane * (d - 2))

    @kernel
    def gather(
        v: Floats, grid: Floats, sums: Floats, bins: Bins, shape: Shape, scratch: Floats
    ) -> None:
        table, cells = np.ones((3, 2, width, LANES)), np.zeros((3, LANES), np.int64)
        last_axis, zero = np.zeros((LANES, 2, vectors * LANES)), splat(0.0)
        for b in range(len(bins.tiles)):
            _copy_tiles(d, layout, bins.tiles[b], grid, scratch, False)
            for first in range(bins.bounds[b], bins.bounds[b + 1], LANES):
                batch = bins.order[first : min(first + LANES, bins.bounds[b + 1])]
                _factors(d, width, v, batch, shape, table, cells)
                for lane in range(LANES):
                    for k in range(width):
                        last_axis[lane, 0, k] = table[2, 0, k, lane]
                        last_axis[lane, 1, k] = table[2, 1, k, lane]
                for lane in range(len(batch)):
                    corner = inset + cells[0, lane] * plane + cells[1, lane] * row + cells[2, lane]
                    value = slope_x = slope_y = slope_z = zero
                    for k in range(vectors):
                        column = column_x = column_y = zero
                        for p in range(width if d == 3 else 1):
                            sheet = sheet_y = zero
                            for q in range(width):
                                nodes = load(scratch, corner + p * plane + q * row + k * LANES)
                                sheet += table[1, 0, q, lane] * nodes
                                sheet_y += table[1, 1, q, lane] * nodes
                            column += table[0, 0, p, lane] * sheet
                            column_x += table[0, 1, p, lane] * sheet
                            column_y += table[0, 0, p, lane] * sheet_y
                        along_z = load(last_axis, (2 * lane * vectors + k) * LANES)
                        value += along_z * column
                        slope_x += along_z * column_x
                        slope_y += along_z * column_y
                        slope_z += load(last_axis, ((2 * lane + 1) * vectors + k) * LANES) * column
                    i = batch[lane]
                    if d == 3:
                        sums[0, i] = total(slope_x) * shape.inverse_spacing
                    sums[d - 2, i] = total(slope_y) * shape.inverse_spacing
                    sums[d - 1, i] = total(slope_z) * shape.inverse_spacing
                    sums[d, i] = total(value)

    return gather
