"""Sums of Gaussians between particles and nearby nodes, one axis at a time.

The particles of a bin work on a scratch copy of the tiles that they reach, which fits the cache.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, Integers, aligned_zeros
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, load, splat, store
from landau_mpi.solvers.particle.score.factor_table import Form, Place, new_table
from landau_mpi.solvers.particle.score.gathering import gather_chosen
from landau_mpi.solvers.particle.score.gaussian import Shape, shape_for
from landau_mpi.solvers.particle.score.spreading import new_sheet, spread_chosen
from landau_mpi.solvers.particle.score.tiles import EDGE, Bins, Tiling, tiles_spanned

# The last is the scratch.
_Work = tuple[Bins, Shape, Floats]


class Stencil:
    """The Gaussian of variance `epsilon` on `width` nodes an axis.

    If `normalised`, the factors along each axis add up to exactly one.
    """

    def __init__(self, tiling: Tiling, epsilon: float, width: int, normalised: bool) -> None:
        self._tiling = tiling
        self._form = Form(tiling.lattice.dimension, width, normalised)
        self._shape = shape_for(tiling.lattice, epsilon, width)

    def spread(self, velocities: Floats, weights: Floats, density: Floats) -> None:
        """Add Σ_i w_i ψ(v_l − v_i) to the density on the tiles."""
        charges = weights / self._tiling.lattice.cell_volume
        _spread_kernel(self._form, self._tiling.width)(velocities, charges, density, self._work())

    def gather(self, velocities: Floats, values: Floats) -> Floats:
        """Σ_l h^d ψ(v_i − v_l) q_l: its gradient in d rows, then the sum itself."""
        sums = np.empty((len(velocities) + 1, velocities.shape[1]))
        _gather_kernel(self._form, self._tiling.width)(velocities, values, sums, self._work())
        return sums

    def _work(self) -> _Work:
        span, _, plane = _scratch_layout(self._form.width, self._tiling.width)
        scratch = aligned_zeros(plane * EDGE * span if self._form.d == 3 else plane)
        return self._tiling.bins, self._shape, scratch


def _scratch_layout(width: int, widest: int) -> tuple[int, int, int]:
    """The tiles along an axis, and the strides of a row and of a plane.

    A row has room for the idle lanes of a stencil's last vector. Planes are an odd number of
    cache lines apart, so that they do not compete for the same sets.
    """
    span = tiles_spanned(widest)
    row = EDGE * tiles_spanned(max(widest, (widest - width) // 2 + -(-width // LANES) * LANES))
    return span, row, EDGE * span * row + 5 * LANES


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


def _place_in_scratch(form: Form, widest: int) -> Place:
    """A stencil lies in the middle of the widest."""
    _, row, plane = _scratch_layout(form.width, widest)
    return Place(
        (widest - form.width) // 2 * (plane * (form.d - 2) + row + 1), row, plane, EDGE - 1
    )


@cache
def _spread_kernel(form: Form, widest: int) -> Callable[..., None]:
    layout, place = _scratch_layout(form.width, widest), _place_in_scratch(form, widest)

    @kernel
    def spread(v: Floats, charges: Floats, grid: Floats, work: _Work) -> None:
        (bins, shape, scratch), table, sheet = work, new_table(form), new_sheet(form, place)
        for b in range(len(bins.tiles)):
            chosen = bins.order[bins.bounds[b] : bins.bounds[b + 1]]
            spread_chosen(form, v, charges, chosen, shape, scratch, place, table, sheet)
            _copy_tiles(form.d, layout, bins.tiles[b], grid, scratch, True)

    return spread


@cache
def _gather_kernel(form: Form, widest: int) -> Callable[..., None]:
    layout, place = _scratch_layout(form.width, widest), _place_in_scratch(form, widest)

    @kernel
    def gather(v: Floats, grid: Floats, sums: Floats, work: _Work) -> None:
        (bins, shape, scratch), table = work, new_table(form)
        for b in range(len(bins.tiles)):
            _copy_tiles(form.d, layout, bins.tiles[b], grid, scratch, False)
            chosen = bins.order[bins.bounds[b] : bins.bounds[b + 1]]
            gather_chosen(form, v, sums, chosen, shape, scratch, place, table)

    return gather
