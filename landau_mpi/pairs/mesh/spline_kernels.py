"""The loops of `Splines`.

Particles go eight at a time. Their weights are found with a particle in each lane, and the patch
is walked with the channels of the nodes along z in the lanes.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, Lanes, floor, load, load_half, splat, store
from landau_mpi.jit.lanes import lane as in_lane
from landau_mpi.jit.vectors import (
    aligned_empty,
    aligned_zeros,
    load_chosen,
    load_some,
    load_whole,
    store_chosen,
    store_whole,
    transpose,
)
from landau_mpi.pairs.mesh.channels import component, field_channels

# The fields of `Some`, a `patch_table`, a node, level 0's inverse spacing, and the `spline_pieces`.
_Places = tuple[Integers, Integers, Floats, Integers, Floats, float, Floats]
# The indices and the shares of one patch's particles.
_Some = tuple[Integers, Floats]
# A node, the inverse spacing, the patch's first cell, its shape, and the `spline_pieces`.
_Place = tuple[Floats, float, Integers, Integers, Floats]
# Each node's first eight channels as one aligned vector, and in 3D its ninth. Loads limit a gather,
# and one that straddles two cache lines costs double.
_Split = tuple[Floats, Floats]
# A gather keeps the sums of so many nodes along z in registers.
_AT_ONCE = 4
_SQUARE = LANES * LANES


@cache
def spread_kernel(d: int, order: int) -> Callable[..., Floats]:
    channels = d + 1

    @kernel
    def spread(v: Floats, w: Floats, g: Floats, nodes: int, places: _Places) -> Floats:
        # The last vector may reach past the last node.
        charges = aligned_zeros(nodes * channels + LANES)
        for k in range(len(places[3])):
            some, place, start, _ = _patch(d, places, k)
            _spread(d, order, v, w, g, some, charges[start * channels :], place)
        return charges[: nodes * channels].reshape(nodes, channels)

    return spread


@cache
def gather_kernel(d: int, order: int) -> Callable[..., None]:
    channels = field_channels(d)

    @kernel
    def gather(v: Floats, g: Floats, rates: Floats, fields: Floats, places: _Places) -> None:
        for k in range(len(places[3])):
            some, place, start, stop = _patch(d, places, k)
            _gather(d, order, v, g, rates, some, fields[start * channels : stop * channels], place)

    return gather


@inlined
def _patch(d: int, places: _Places, k: int) -> tuple[_Some, _Place, int, int]:
    """The k-th patch's particles, its place, and where its rows start and stop."""
    indices, bounds, shares, table, origin, inverse_spacing, pieces = places
    level, start, low, shape = table[k, 0], table[k, 1], table[k][2 : 2 + d], table[k][2 + d :]
    part = slice(bounds[level], bounds[level + 1])
    place = origin, math.ldexp(inverse_spacing, -level), low, shape, pieces
    return (indices[part], shares[part]), place, start, start + shape.prod()


@inlined
def _spread(
    d: int, order: int, v: Floats, w: Floats, g: Floats, some: _Some, patch: Floats, place: _Place
) -> None:
    channels, vectors = d + 1, -(-order * (d + 1) // LANES)
    weights, corners = np.ones((3, LANES, LANES)), np.empty(LANES)
    by_node, by_particle = np.zeros(vectors * _SQUARE), np.empty(vectors * _SQUARE)
    row, rows = int(place[3][d - 1]) * channels, int(place[3][d - 2])
    chosen, shares = some[0], some[1].reshape(1, len(some[1]))
    for first in range(0, len(chosen), LANES):
        store_whole(corners, 0, _locate(d, order, v, chosen, first, place, weights) * channels)
        weight = load_chosen(w, chosen, first)
        if shares.size:
            weight *= load_some(shares, 0, first)
        for c in range(channels):
            charge = weight * load_chosen(g[c - 1], chosen, first) if c else weight
            for r in range(order):
                store(by_node, (r * channels + c) * LANES, charge * _along(weights, 2, r))
        for k in range(vectors):
            transpose(by_node, k * _SQUARE, by_particle, k * _SQUARE)
        lane, last = 0, min(LANES, len(chosen) - first) - 1
        while lane <= last:
            # Stores are what limits a spread, so two particles of one cell share theirs.
            corner = load_whole(corners, lane)
            other = lane + int(lane < last and load_whole(corners, lane + 1) == corner)
            for k in range(vectors):
                one = load(by_particle, k * _SQUARE + lane * LANES)
                two = load(by_particle, k * _SQUARE + other * LANES) if other > lane else splat(0.0)
                for p in range(order if d == 3 else 1):
                    in_plane = weights[0, p, lane] * one, weights[0, p, other] * two
                    for q in range(order):
                        at = corner + (p * rows + q) * row + k * LANES
                        values = load(patch, at) + weights[1, q, lane] * in_plane[0]
                        store(patch, at, values + weights[1, q, other] * in_plane[1])
            lane = other + 1


@inlined
def _gather(
    d: int,
    order: int,
    v: Floats,
    g: Floats,
    rates: Floats,
    some: _Some,
    values: Floats,
    place: _Place,
) -> None:
    channels = field_channels(d)
    patch = _split(channels, values)
    weights, corners = np.ones((3, LANES, LANES)), np.empty(LANES)
    products, fields = np.empty((order, order, LANES)), np.empty(_SQUARE + LANES)
    strides = int(place[3][d - 1] * place[3][d - 2]), int(place[3][d - 1])
    chosen, shares = some[0], some[1].reshape(1, len(some[1]))
    for first in range(0, len(chosen), LANES):
        store_whole(corners, 0, _locate(d, order, v, chosen, first, place, weights))
        for p in range(order if d == 3 else 1):
            for q in range(order):
                product = _along(weights, 0, p) * _along(weights, 1, q)
                store(products, (p * order + q) * LANES, product)
        for lane in range(LANES):
            eight, ninth = splat(0.0), 0.0
            for k in range(0, order, _AT_ONCE):
                corner, count = load_whole(corners, lane) + k, min(order - k, _AT_ONCE)
                sums = _sum_rows(d, order, count, patch, corner, strides, products, lane)
                for r in range(count):
                    eight += weights[2, k + r, lane] * sums[r]
                    ninth += weights[2, k + r, lane] * in_lane(sums[-1], r)
            store(fields, lane * LANES, eight)
            fields[_SQUARE + lane] = ninth
        transpose(fields, 0, fields, 0)
        x, y = load_chosen(g[0], chosen, first), load_chosen(g[1], chosen, first)
        scores = x, y, load_chosen(g[d - 1], chosen, first)
        for a in range(d):
            rate = load(fields, (channels - d + a) * LANES)
            for b in range(d):
                rate -= load(fields, component(d, a, b) * LANES) * scores[b]
            if shares.size:
                rate = load_chosen(rates[a], chosen, first) + load_some(shares, 0, first) * rate
            store_chosen(rates[a], chosen, first, rate)


@inlined
def _locate(
    d: int, order: int, v: Floats, chosen: Integers, first: int, place: _Place, weights: Floats
) -> Lanes:
    """The numbers of eight particles' first nodes. Their weights go in (axis, node, particle)."""
    origin, inverse_spacing, low, shape, pieces = place
    nodes = splat(0.0)
    for axis in range(d):
        x = (load_chosen(v[axis], chosen, first) - origin[axis]) * inverse_spacing
        cells = floor(x)
        for node in range(order):
            weight = splat(pieces[order - 1, node])
            for k in range(order - 2, -1, -1):
                weight = weight * (x - cells) + pieces[k, node]
            store(weights, (axis + 3 - d) * _SQUARE + node * LANES, weight)
        nodes = nodes * shape[axis] + (cells - low[axis])
    return nodes


@inlined
def _split(channels: int, values: Floats) -> _Split:
    nodes = len(values) // channels
    eights, ninths = aligned_empty(nodes * LANES), np.zeros(nodes + LANES)
    for node in range(nodes):
        for c in range(LANES):
            eights[node * LANES + c] = values[node * channels + c] if c < channels else 0.0
        ninths[node] = values[node * channels + channels - 1]
    return eights, ninths


@inlined
def _along(weights: Floats, axis: int, node: int) -> Lanes:
    return load(weights, axis * _SQUARE + node * LANES)


@inlined
def _sum_rows(
    d: int,
    order: int,
    count: int,
    patch: _Split,
    corner: int,
    strides: tuple[int, int],
    products: Floats,
    lane: int,
) -> tuple[Lanes, ...]:
    """One particle's sums over x and y for up to four nodes: each one's eight, and the ninths."""
    eights, ninths = patch
    s0 = s1 = s2 = s3 = last = splat(0.0)
    for p in range(order if d == 3 else 1):
        for q in range(order):
            node, weight = corner + p * strides[0] + q * strides[1], products[p, q, lane]
            s0 += weight * load(eights, node * LANES)
            s1 += weight * load(eights, (node + 1) * LANES)
            if count > 2:
                s2 += weight * load(eights, (node + 2) * LANES)
                s3 += weight * load(eights, (node + 3) * LANES)
            if d == 3:
                last += weight * load_half(ninths, node)
    return s0, s1, s2, s3, last
