"""Where eight particles lie on a patch, and their splines' weights, a particle to a lane."""

import math

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, Lanes, floor, load, splat, store
from landau_mpi.jit.vectors import load_chosen

# The fields of `Some`, a `patch_table`, a node, level 0's inverse spacing, and the `spline_pieces`.
Places = tuple[Integers, Integers, Floats, Integers, Floats, float, Floats]
# The indices and the shares of one patch's particles.
Members = tuple[Integers, Floats]
# A node, the inverse spacing, the patch's first cell, its shape, and the `spline_pieces`.
Place = tuple[Floats, float, Integers, Integers, Floats]

SQUARE = LANES * LANES


@inlined
def patch_of(d: int, places: Places, k: int) -> tuple[Members, Place, int, int]:
    """The k-th patch's particles, its place, and where its rows start and stop."""
    indices, bounds, shares, table, origin, inverse_spacing, pieces = places
    level, start, low, shape = table[k, 0], table[k, 1], table[k][2 : 2 + d], table[k][2 + d :]
    part = slice(bounds[level], bounds[level + 1])
    place = origin, math.ldexp(inverse_spacing, -level), low, shape, pieces
    return (indices[part], shares[part]), place, start, start + shape.prod()


@inlined
def strides_of(d: int, place: Place, channels: int) -> tuple[int, int]:
    """Of a plane and of a row."""
    row = int(place[3][d - 1]) * channels
    return int(place[3][d - 2]) * row, row


@inlined
def locate(
    d: int, order: int, v: Floats, chosen: Integers, first: int, place: Place, weights: Floats
) -> Lanes:
    """The numbers of eight particles' first nodes. Their weights go in (axis, node, particle)."""
    origin, inverse_spacing, low, shape, pieces = place
    nodes = splat(0.0)
    for axis in range(d):
        x = (load_chosen(v[axis], chosen, first) - origin[axis]) * inverse_spacing
        cells = floor(x)
        for node in range(0, order, 2):
            even, odd = splat(pieces[order - 1, node]), splat(pieces[order - 1, node + 1])
            for k in range(order - 2, -1, -1):
                even = even * (x - cells) + pieces[k, node]
                odd = odd * (x - cells) + pieces[k, node + 1]
            store(weights, (axis + 3 - d) * SQUARE + node * LANES, even)
            store(weights, (axis + 3 - d) * SQUARE + (node + 1) * LANES, odd)
        nodes = nodes * shape[axis] + (cells - low[axis])
    return nodes


@inlined
def along(weights: Floats, axis: int, node: int) -> Lanes:
    return load(weights, axis * SQUARE + node * LANES)
