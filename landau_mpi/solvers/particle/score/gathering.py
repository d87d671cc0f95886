"""From a flat, dense grid to the sums over particles' Gaussian stencils.

Particles go eight at a time. Their factors are found with a particle in each lane, and their
stencils are walked with a node in each lane. A 2D grid is a 3D one with a single plane.
"""

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import (
    HAS_AVX512,
    LANES,
    load,
    splat,
    store,
)
from landau_mpi.jit.vectors import store_chosen, transpose
from landau_mpi.solvers.particle.score.factor_table import (
    DRIFTS,
    SPARE,
    Form,
    Place,
    X,
    Y,
    Z,
    corner_of,
    entry,
    row,
    tabulate,
)
from landau_mpi.solvers.particle.score.gaussian import Shape

# The table's spare blocks keep the sums over x and y, and their slopes.
_SUM, _SLOPE_X, _SLOPE_Y = range(SPARE, SPARE + 3)


@inlined
def gather_chosen(
    form: Form,
    v: Floats,
    sums: Floats,
    chosen: Integers,
    shape: Shape,
    nodes: Floats,
    place: Place,
    table: Floats,
) -> None:
    """Put the gradient of each chosen particle's sum over its stencil, and the sum, in `sums`."""
    d, width = form.d, form.width
    # Given the number of rows, the compiler keeps their factors in registers, if they fit or not.
    rows = width if HAS_AVX512 else shape.width
    for first in range(0, len(chosen), LANES):
        scale = tabulate(form, True, v, chosen, first, shape, table)
        for lane in range(LANES):
            corner = corner_of(form, place, table, lane)
            for k in range(0, width, LANES):
                _sum_columns(form, rows, nodes, corner, place, table, lane, k)
        for k in range(0, width, LANES):
            for block in range(_SUM, _SLOPE_Y + 1):
                transpose(table, row(form, block, k), table, row(form, block, k))
        value = slope_x = slope_y = slope_z = splat(0.0)
        for k in range(width):
            along_z, column = load(table, row(form, Z, k)), load(table, row(form, _SUM, k))
            value += along_z * column
            slope_x += along_z * load(table, row(form, _SLOPE_X, k))
            slope_y += along_z * load(table, row(form, _SLOPE_Y, k))
            slope_z += load(table, row(form, Z, width + k)) * column
        steepness = scale * (
            1.0 if form.is_spline else -2.0 * shape.sharpness * shape.inverse_spacing
        )
        for block in range(3 - d, 3):
            slope = (slope_x, slope_y, slope_z)[block]
            if form.normalised:
                slope -= value * load(table, row(form, DRIFTS, block))
            store_chosen(sums[block + d - 3], chosen, first, steepness * slope)
        store_chosen(sums[d], chosen, first, scale * value)


@inlined
def _sum_columns(
    form: Form,
    rows: int,
    nodes: Floats,
    corner: int,
    place: Place,
    table: Floats,
    lane: int,
    k: int,
) -> None:
    """One particle's sums over x and y, for eight nodes along z from its k-th on."""
    d, width = form.d, form.width
    column = column_x = column_y = zero = splat(0.0)
    # Two planes at a time share each load of a factor, and keep the adders busy.
    for p in range(0, width if d == 3 else 1, 2):
        near = near_y = far = far_y = zero
        for q in range(rows):
            at = corner + p * place.plane + q * place.row + k
            factor, slope = entry(form, table, Y, q, lane), entry(form, table, Y, width + q, lane)
            values = load(nodes, at)
            near, near_y = near + factor * values, near_y + slope * values
            if d == 3:
                values = load(nodes, at + place.plane)
                far, far_y = far + factor * values, far_y + slope * values
        if d == 2:
            column, column_y = near, near_y
            break
        for plane in range(2):
            sheet, sheet_y = (far, far_y) if plane else (near, near_y)
            factor = entry(form, table, X, p + plane, lane)
            column, column_y = column + factor * sheet, column_y + factor * sheet_y
            column_x += entry(form, table, X, width + p + plane, lane) * sheet
    store(table, row(form, _SUM, k + lane), column)
    store(table, row(form, _SLOPE_X, k + lane), column_x)
    store(table, row(form, _SLOPE_Y, k + lane), column_y)
