"""From particles to their Gaussian stencils on a flat, dense grid.

Stores limit a spread, and one that straddles two cache lines costs double. So the particles go by
layers, one cell thick along the first axis. A layer is added up in a sheet, where each node holds
the values along that axis as aligned vectors. The sheet is then turned into the grid's planes.
"""

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, Lanes, load, splat, store
from landau_mpi.jit.vectors import aligned_zeros, columns, load_chosen, transpose
from landau_mpi.solvers.particle.score.factor_table import (
    SPARE,
    Form,
    Place,
    Y,
    Z,
    corner_of,
    entry,
    row,
    tabulate,
)
from landau_mpi.solvers.particle.score.gaussian import Shape
from landau_mpi.solvers.particle.search.keys import coordinate

# The table's spare blocks keep the charges, and each particle's factors across its layer as a row.
_CHARGES, _ACROSS = SPARE, SPARE + 1
# Two stencils that are shifted along z by up to so many nodes share their stores. More was slower.
_SLACK = 1
_BUCKETS = 256

_Two = tuple[Lanes, Lanes]


@inlined
def new_sheet(form: Form, place: Place) -> Floats:
    return aligned_zeros((_layer(form, place) + _SLACK) * _vectors(form) * LANES)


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
    sheet: Floats,
) -> None:
    """Add the chosen particles' stencils to the nodes. The sheet is zero before and after."""
    chosen, size = _by_layers(v[0], chosen, shape, place), _layer(form, place)
    layer, low, high = 0, size, -1
    for first in range(0, len(chosen), LANES):
        scale = tabulate(form, False, v, chosen, first, shape, table)
        store(table, row(form, _CHARGES, 0), scale * load_chosen(weights, chosen, first))
        for k in range(0, form.width, LANES):
            transpose(table, row(form, 3 - form.d, k), table, row(form, _ACROSS, k))
        lane, last = 0, min(LANES, len(chosen) - first) - 1
        while lane <= last:
            corner = corner_of(form, place, table, lane)
            if not layer <= corner < layer + size:
                _empty_sheet(form, place, sheet, low, high, nodes, layer)
                layer, low, high = corner - corner % size, size, -1
            shift = corner_of(form, place, table, min(lane + 1, last)) - corner
            is_pair = lane < last and 0 <= shift <= _SLACK
            at, other, shift = corner - layer, lane + is_pair, shift * is_pair
            _add_to_sheet(form, place, sheet, at, table, lane, other, shift)
            lane, low, high = other + 1, min(low, at), max(high, at + shift)
    _empty_sheet(form, place, sheet, low, high, nodes, layer)


@inlined
def _vectors(form: Form) -> int:
    """At a node of the sheet."""
    return -(-form.width // LANES)


@inlined
def _layer(form: Form, place: Place) -> int:
    """The stride of the first axis."""
    return place.plane if form.d == 3 else place.row


@inlined
def _by_layers(x: Floats, chosen: Integers, shape: Shape, place: Place) -> Integers:
    """A counting sort. Far layers may share a bucket, which only costs time."""
    mask, origin = place.mask & _BUCKETS - 1, shape.origin[0]
    buckets, starts = np.empty(len(chosen), np.uint8), np.zeros(mask + 2, np.uint32)
    for i in range(len(chosen)):
        cell = np.floor(coordinate(x[np.uint64(chosen[i])], origin, shape.inverse_spacing))
        buckets[i] = np.int32(cell) & mask
    for bucket in buckets:
        starts[np.uint32(bucket + 1)] += 1
    for k in range(mask):
        starts[k + 1] += starts[k]
    order = np.empty_like(chosen)
    for i in range(len(chosen)):
        order[starts[buckets[i]]] = chosen[i]
        starts[buckets[i]] += 1
    return order


@inlined
def _add_to_sheet(
    form: Form, place: Place, sheet: Floats, at: int, table: Floats, one: int, two: int, shift: int
) -> None:
    """Two particles on the same rows, the second shifted along z, or one if they are the same."""
    d, width, vectors = form.d, form.width, _vectors(form)
    # The row after the charges has zeros.
    charges = entry(form, table, _CHARGES, 0, one), entry(form, table, _CHARGES, one == two, two)
    for j in range(vectors):
        first = charges[0] * load(table, row(form, _ACROSS, j * LANES + one))
        second = charges[1] * load(table, row(form, _ACROSS, j * LANES + two))
        # Two rows at a time share each load of a factor.
        for q in range(0, width if d == 3 else 1, 2):
            near = far = first, second
            if d == 3:
                near = _in_row(form, table, q, (one, two), near)
                far = _in_row(form, table, q + 1, (one, two), far)
            for k in range(width + _SLACK):
                # Without slopes, the table has zeros on either side of an axis's factors.
                z_one, z_two = entry(form, table, Z, k, one), entry(form, table, Z, k - shift, two)
                node = ((at + q * place.row + k) * vectors + j) * LANES
                store(sheet, node, load(sheet, node) + z_one * near[0] + z_two * near[1])
                if d == 3:
                    node += place.row * vectors * LANES
                    store(sheet, node, load(sheet, node) + z_one * far[0] + z_two * far[1])


@inlined
def _in_row(form: Form, table: Floats, q: int, lanes: tuple[int, int], across: _Two) -> _Two:
    one, two = entry(form, table, Y, q, lanes[0]), entry(form, table, Y, q, lanes[1])
    return one * across[0], two * across[1]


@inlined
def _empty_sheet(
    form: Form, place: Place, sheet: Floats, low: int, high: int, nodes: Floats, layer: int
) -> None:
    """Into the planes from `layer` on. The stencils' corners lay between `low` and `high`."""
    d, width = form.d, form.width
    vectors = _vectors(form)
    stop = high + width + (width - 1) * place.row * (d - 2) if low <= high else 0
    for node in range(low - low % LANES, stop, LANES):
        for j in range(vectors):
            planes = columns(sheet, (node * vectors + j) * LANES, vectors * LANES)
            for k in range(LANES):
                store(sheet, ((node + k) * vectors + j) * LANES, splat(0.0))
                if j * LANES + k < width:
                    at = layer + (j * LANES + k) * _layer(form, place) + node
                    store(nodes, at, load(nodes, at) + planes[k])
