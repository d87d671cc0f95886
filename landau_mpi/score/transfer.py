"""Between particles and their Gaussian stencils on a flat, dense grid.

Particles go eight at a time. Their factors are found with a particle in each lane, and their
stencils are walked with a node in each lane. A 2D grid is a 3D one with a single plane.
"""

from typing import NamedTuple

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import (
    HALF,
    LANES,
    Lanes,
    if_less,
    lane_numbers,
    load,
    load_halves,
    splat,
    store,
    store_halves,
)
from landau_mpi.jit.vectors import load_chosen, store_chosen, transpose
from landau_mpi.score.factor_table import CELLS, DRIFTS, SPARE, Form, X, Y, Z, entry, row, tabulate
from landau_mpi.score.gaussian import Shape

# A spread keeps the particles' charges, then each one's factors along z, side by side.
_CHARGES, _ALONG_Z = SPARE, SPARE + 1
# A gather keeps the sums over x and y, and their slopes.
_SUM, _SLOPE_X, _SLOPE_Y = range(SPARE, SPARE + 3)
# Stencils that are shifted along z by up to at least so many nodes share their stores.
_LEAST_SLACK = 2


class Place(NamedTuple):
    """Where the stencil of the cell 0 begins, the strides, and the bits of a cell that count."""

    zero: int
    row: int
    plane: int
    mask: int


@inlined
def spread_chosen(
    form: Form,
    v: Floats,
    weights: Floats,
    chosen: Integers,
    shape: Shape,
    nodes: Floats,
    place: Place,
    table: Floats,
) -> None:
    """Add the chosen particles' stencils to the nodes, and zeros to up to seven after each row."""
    slack = -(-(form.width + _LEAST_SLACK) // HALF) * HALF - form.width
    for first in range(0, len(chosen), LANES):
        scale = tabulate(form, False, v, chosen, first, shape, table)
        store(table, row(form, _CHARGES, 0), scale * load_chosen(weights, chosen, first))
        start, stride = _along_z(form, 0), _along_z(form, 1) - _along_z(form, 0)
        for k in range(0, form.width, LANES):
            transpose(table, row(form, Z, k), table, start + k, stride)
        lane, last = 0, min(LANES, len(chosen) - first) - 1
        while lane <= last:
            corner = _corner(form, place, table, lane)
            second = _corner(form, place, table, min(lane + 1, last)) - corner
            third = _corner(form, place, table, min(lane + 2, last)) - corner
            if form.d == 3 and lane < last and 0 <= second <= slack:
                has_third = lane + 2 <= last and 0 <= third <= slack
                shifts = second, third if has_third else second
                _spread_together(form, nodes, corner, place, table, lane, shifts, has_third)
                lane += 2 + has_third
            else:
                _spread_one(form, nodes, corner, place, table, lane)
                lane += 1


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
    d, width, _ = form
    for first in range(0, len(chosen), LANES):
        scale = tabulate(form, True, v, chosen, first, shape, table)
        for lane in range(LANES):
            corner = _corner(form, place, table, lane)
            for k in range(0, width, LANES):
                _sum_columns(form, shape.width, nodes, corner, place, table, lane, k)
        for k in range(0, width, LANES):
            for block in range(_SUM, _SLOPE_Y + 1):
                transpose(table, row(form, block, k), table, row(form, block, k), LANES)
        value = slope_x = slope_y = slope_z = splat(0.0)
        for k in range(width):
            along_z, column = load(table, row(form, Z, k)), load(table, row(form, _SUM, k))
            value += along_z * column
            slope_x += along_z * load(table, row(form, _SLOPE_X, k))
            slope_y += along_z * load(table, row(form, _SLOPE_Y, k))
            slope_z += load(table, row(form, Z, width + k)) * column
        steepness = scale * (-2.0 * shape.sharpness * shape.inverse_spacing)
        for block in range(3 - d, 3):
            slope = (slope_x, slope_y, slope_z)[block]
            if form.normalised:
                slope -= value * load(table, row(form, DRIFTS, block))
            store_chosen(sums[block + d - 3], chosen, first, steepness * slope)
        store_chosen(sums[d], chosen, first, scale * value)


@inlined
def _corner(form: Form, place: Place, table: Floats, lane: int) -> int:
    x = int(entry(form, table, CELLS, X, lane)) & place.mask if form.d == 3 else 0
    y = int(entry(form, table, CELLS, Y, lane)) & place.mask
    z = int(entry(form, table, CELLS, Z, lane)) & place.mask
    return place.zero + x * place.plane + y * place.row + z


@inlined
def _along_z(form: Form, lane: int) -> int:
    """Where one particle's factors along z begin. A row of zeros lies before and after them."""
    return row(form, _ALONG_Z, 1 + lane * (-(-form.width // LANES) + 1))


@inlined
def _spread_one(
    form: Form, nodes: Floats, corner: int, place: Place, table: Floats, lane: int
) -> None:
    d, width, _ = form
    for k in range(0, width, LANES):
        along_z = entry(form, table, _CHARGES, 0, lane) * load(table, _along_z(form, lane) + k)
        for p in range(width if d == 3 else 1):
            in_plane = entry(form, table, X, p, lane) * along_z if d == 3 else along_z
            for q in range(width):
                at = corner + p * place.plane + q * place.row + k
                store(nodes, at, load(nodes, at) + entry(form, table, Y, q, lane) * in_plane)


@inlined
def _spread_together(
    form: Form,
    nodes: Floats,
    corner: int,
    place: Place,
    table: Floats,
    lane: int,
    shifts: tuple[int, int],
    has_third: bool,
) -> None:
    """Two or three particles whose stencils lie on the same rows, the later ones shifted along z.

    Stores are what limits a spread, and these share theirs. Each half of the lanes takes a plane.
    """
    one, two, three = lane, lane + 1, lane + 1 + has_third
    for k in range(0, form.width + _LEAST_SLACK, HALF):
        z_one = _four_along_z(form, table, one, k)
        z_two = _four_along_z(form, table, two, k - shifts[0])
        z_three = _four_along_z(form, table, three, k - shifts[1]) * (1.0 if has_third else 0.0)
        for p in range(0, form.width, 2):
            xz_one = _two_along_x(form, table, one, p) * z_one
            xz_two = _two_along_x(form, table, two, p) * z_two
            xz_three = _two_along_x(form, table, three, p) * z_three
            for q in range(form.width):
                at = corner + p * place.plane + q * place.row + k
                values = load_halves(nodes, at, at + place.plane)
                values += entry(form, table, Y, q, one) * xz_one
                values += entry(form, table, Y, q, two) * xz_two
                values += entry(form, table, Y, q, three) * xz_three
                store_halves(nodes, at, at + place.plane, values)


@inlined
def _four_along_z(form: Form, table: Floats, lane: int, k: int) -> Lanes:
    at = _along_z(form, lane) + k
    return entry(form, table, _CHARGES, 0, lane) * load_halves(table, at, at)


@inlined
def _two_along_x(form: Form, table: Floats, lane: int, p: int) -> Lanes:
    near, far = entry(form, table, X, p, lane), entry(form, table, X, p + 1, lane)
    return if_less(lane_numbers(), HALF, near, far)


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
    """One particle's sums over x and y, for eight nodes along z from its k-th on.

    `rows` is the width, unknown to the compiler, which would unroll them and part the planes.
    """
    d, width, _ = form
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
