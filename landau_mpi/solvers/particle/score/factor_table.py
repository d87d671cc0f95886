"""The table of eight particles' stencil factors. Its rows have a particle in each lane."""

from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, Lanes, floor, load, splat, store
from landau_mpi.jit.vectors import aligned_zeros, load_chosen, load_whole, store_whole
from landau_mpi.solvers.particle.score.gaussian import Shape, factors, start_factors
from landau_mpi.solvers.particle.score.quintic import spline_factors
from landau_mpi.solvers.particle.search.keys import coordinates

# The table's blocks of rows. X, Y and Z have an axis's `factors`; 2D has no X. CELLS and DRIFTS
# have a row for each axis, the second with the slope of the logarithm of its factors' sum.
# From SPARE on, three blocks are left to the caller.
X, Y, Z, CELLS, DRIFTS, _SEEDS, SPARE = range(7)


class Form(NamedTuple):
    """What a kernel is compiled for. A Gaussian's factors may be `normalised` to a sum of one."""

    d: int
    width: int
    normalised: bool
    is_spline: bool = False


class Place(NamedTuple):
    """Where the stencil of the cell 0 begins, the strides, and the bits of a cell that count."""

    zero: int
    row: int
    plane: int
    mask: int


@inlined
def new_table(form: Form) -> Floats:
    return aligned_zeros(row(form, SPARE + 3, 0))


@inlined
def row(form: Form, block: int, number: int) -> int:
    """Where a row begins."""
    return (block * 2 * -(-form.width // LANES) * LANES + number) * LANES


@inlined
def entry(form: Form, table: Floats, block: int, number: int, lane: int) -> float:
    # numba would test a signed index for whether it counts from the end.
    return table[np.uint64(row(form, block, number) + lane)]  # type: ignore[no-any-return]


@inlined
def corner_of(form: Form, place: Place, table: Floats, lane: int) -> int:
    """Where a particle's stencil begins in the grid."""
    x = load_whole(table, row(form, CELLS, X) + lane) & place.mask if form.d == 3 else 0
    y = load_whole(table, row(form, CELLS, Y) + lane) & place.mask
    z = load_whole(table, row(form, CELLS, Z) + lane) & place.mask
    return place.zero + x * place.plane + y * place.row + z


@inlined
def tabulate(
    form: Form,
    with_slopes: bool,
    v: Floats,
    chosen: Integers,
    first: int,
    shape: Shape,
    table: Floats,
) -> Lanes:
    """Fill the table for eight chosen particles, and return what scales their factors' products."""
    for axis in range(form.d):
        block, found = axis + 3 - form.d, load_chosen(v[axis], chosen, first)
        x = coordinates(found, shape.origin[axis], shape.inverse_spacing)
        store_whole(table, row(form, CELLS, block), floor(x))
        store(table, row(form, _SEEDS, 3 * block), x - floor(x))
    if form.is_spline:
        for block in range(3 - len(v), 3):
            places = load(table, row(form, _SEEDS, 3 * block))
            spline_factors(with_slopes, places, table, row(form, block, 0))
        return splat(1.0)
    # Short loops let the axes' long chains of operations overlap. Their length is hidden from the
    # compiler, which would unroll them and run out of registers.
    for block in range(3 - len(v), 3):
        start_factors(form.width, shape, table, row(form, _SEEDS, 3 * block))
    areas = splat(1.0)
    for block in range(3 - len(v), 3):
        seeds, start = row(form, _SEEDS, 3 * block), row(form, block, 0)
        area, slope = factors(form.width, with_slopes, shape, table, seeds, start)
        if form.normalised and with_slopes:
            store(table, row(form, DRIFTS, block), slope / area)
        areas *= area if form.normalised else splat(shape.area)
    return 1.0 / areas
