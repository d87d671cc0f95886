"""Sums of Gaussians between particles and nearby nodes, one axis at a time.

The particles of a bin work on a scratch copy of the tiles that they reach, which fits the cache.
A 2D grid is a 3D one with a single plane.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, Integers, aligned_zeros
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, load, splat, store, total
from landau_mpi.score.gaussian import Shape, Tables, factor_tables, factors, shape_for
from landau_mpi.score.tiles import EDGE, Bins, Tiling, tiles_spanned


class Stencil:
    """The Gaussian of variance `epsilon` on `width` nodes an axis.

    If `normalised`, the factors along each axis add up to exactly one.
    """

    def __init__(self, tiling: Tiling, epsilon: float, width: int, normalised: bool) -> None:
        self._tiling = tiling
        self._sizes = tiling.lattice.dimension, width, tiling.width
        self._shape = shape_for(tiling.lattice, epsilon, width, normalised)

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


def _scratch_layout(width: int, widest: int) -> tuple[int, int, int]:
    """The tiles along an axis, and the strides of a row and of a plane.

    A row has room for the idle lanes of a stencil's last vector. Planes are an odd number of
    cache lines apart, so that they do not compete for the same sets.
    """
    span = tiles_spanned(widest)
    row = EDGE * tiles_spanned(max(widest, (widest - width) // 2 + -(-width // LANES) * LANES))
    return span, row, EDGE * span * row + 5 * LANES


@inlined
def _corner(d: int, layout: tuple[int, int, int], inset: int, cells: Integers, lane: int) -> int:
    """Where in the scratch a particle's stencil begins, if it is `inset` within the widest."""
    _, row, plane = layout
    x, y, z = cells[0, lane] % EDGE, cells[1, lane] % EDGE, cells[2, lane] % EDGE
    return int((x + inset * (d - 2)) * plane + (y + inset) * row + z + inset)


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


@inlined
def spread_one(
    d: int,
    width: int,
    tables: Tables,
    lane: int,
    charge: float,
    nodes: Floats,
    corner: int,
    strides: tuple[int, int],
) -> None:
    """Add one particle's stencil to the nodes from `corner` on, given the row and plane strides."""
    (table, last_axis, _), (row, plane), vectors = tables, strides, -(-width // LANES)
    for k in range(vectors):
        along_z = charge * load(last_axis, (lane * vectors + k) * LANES)
        for p in range(width if d == 3 else 1):
            in_plane = table[0, 0, p, lane] * along_z
            for q in range(width):
                at = corner + p * plane + q * row + k * LANES
                store(nodes, at, load(nodes, at) + table[1, 0, q, lane] * in_plane)


@inlined
def gather_one(
    d: int,
    width: int,
    tables: Tables,
    lane: int,
    nodes: Floats,
    corner: int,
    strides: tuple[int, int],
    inverse_spacing: float,
    sums: Floats,
    i: int,
) -> None:
    """Put the gradient of one particle's sum over its stencil, and the sum, in column i."""
    (table, last_axis, _), (row, plane), zero = tables, strides, splat(0.0)
    vectors = -(-width // LANES)
    value = slope_x = slope_y = slope_z = zero
    for k in range(vectors):
        column = column_x = column_y = zero
        for p in range(width if d == 3 else 1):
            sheet = sheet_y = zero
            for q in range(width):
                values = load(nodes, corner + p * plane + q * row + k * LANES)
                sheet += table[1, 0, q, lane] * values
                sheet_y += table[1, 1, q, lane] * values
            column += table[0, 0, p, lane] * sheet
            column_x += table[0, 1, p, lane] * sheet
            column_y += table[0, 0, p, lane] * sheet_y
        along_z = load(last_axis, (2 * lane * vectors + k) * LANES)
        value += along_z * column
        slope_x += along_z * column_x
        slope_y += along_z * column_y
        slope_z += load(last_axis, ((2 * lane + 1) * vectors + k) * LANES) * column
    if d == 3:
        sums[0, i] = total(slope_x) * inverse_spacing
    sums[d - 2, i] = total(slope_y) * inverse_spacing
    sums[d - 1, i] = total(slope_z) * inverse_spacing
    sums[d, i] = total(value)


@cache
def _spread_kernel(d: int, width: int, widest: int) -> Callable[..., None]:
    layout, inset = _scratch_layout(width, widest), (widest - width) // 2
    strides = layout[1:]

    @kernel
    def spread(
        v: Floats, charges: Floats, grid: Floats, bins: Bins, shape: Shape, scratch: Floats
    ) -> None:
        tables = factor_tables(width, 1)
        for b in range(len(bins.tiles)):
            for first in range(bins.bounds[b], bins.bounds[b + 1], LANES):
                batch = bins.order[first : min(first + LANES, bins.bounds[b + 1])]
                factors(d, width, 1, v, batch, shape, tables)
                for lane in range(len(batch)):
                    corner, i = _corner(d, layout, inset, tables[2], lane), batch[lane]
                    spread_one(d, width, tables, lane, charges[i], scratch, corner, strides)
            _copy_tiles(d, layout, bins.tiles[b], grid, scratch, True)

    return spread


@cache
def _gather_kernel(d: int, width: int, widest: int) -> Callable[..., None]:
    layout, inset = _scratch_layout(width, widest), (widest - width) // 2
    strides = layout[1:]

    @kernel
    def gather(
        v: Floats, grid: Floats, sums: Floats, bins: Bins, shape: Shape, scratch: Floats
    ) -> None:
        tables, per = factor_tables(width, 2), shape.inverse_spacing
        for b in range(len(bins.tiles)):
            _copy_tiles(d, layout, bins.tiles[b], grid, scratch, False)
            for first in range(bins.bounds[b], bins.bounds[b + 1], LANES):
                batch = bins.order[first : min(first + LANES, bins.bounds[b + 1])]
                factors(d, width, 2, v, batch, shape, tables)
                for lane in range(len(batch)):
                    corner, i = _corner(d, layout, inset, tables[2], lane), batch[lane]
                    gather_one(d, width, tables, lane, scratch, corner, strides, per, sums, i)

    return gather
