"""The loops of a `Patch`.

Particles go eight at a time. Their weights are found with a particle in each lane, and the patch
is walked with the channels of the nodes along z in the lanes.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, Lanes, floor, load, splat, store
from landau_mpi.jit.vectors import load_chosen, load_some, store_chosen, transpose
from landau_mpi.pairs.mesh.channels import component, field_channels

# A node, the inverse spacing, the patch's first cell, its shape, and the `spline_pieces`.
_Place = tuple[Floats, float, Integers, Integers, Floats]
# A gather keeps so many vectors of sums in registers: the 36 values of a cubic spline's row in 3D.
_AT_ONCE = 5
_SQUARE = LANES * LANES


class Some(NamedTuple):
    """Some of a group's particles, each of which counts by a share, or whole if there are none."""

    indices: Integers
    shares: Floats = np.empty(0)


@cache
def spread_kernel(d: int, order: int) -> Callable[..., None]:
    channels = d + 1
    vectors = -(-order * channels // LANES)

    @kernel
    def spread(v: Floats, w: Floats, g: Floats, some: Some, patch: Floats, place: _Place) -> None:
        weights, corners = np.ones((3, LANES, LANES)), np.empty(LANES)
        by_node, by_particle = np.zeros(vectors * _SQUARE), np.empty(vectors * _SQUARE)
        row, rows = int(place[3][d - 1]) * channels, int(place[3][d - 2])
        chosen, shares = some.indices, some.shares.reshape(1, len(some.shares))
        for first in range(0, len(chosen), LANES):
            store(corners, 0, _locate(d, order, v, chosen, first, place, weights) * channels)
            weight = load_chosen(w, chosen, first)
            if shares.size:
                weight *= load_some(shares, 0, first)
            for c in range(channels):
                charge = weight * load_chosen(g[c - 1], chosen, first) if c else weight
                for r in range(order):
                    store(by_node, (r * channels + c) * LANES, charge * _along(weights, 2, r))
            for k in range(vectors):
                transpose(by_node, k * _SQUARE, by_particle, k * _SQUARE, LANES)
            lane, last = 0, min(LANES, len(chosen) - first) - 1
            while lane <= last:
                # Stores are what limits a spread, so two particles of one cell share theirs.
                other = lane + int(lane < last and corners[lane + 1] == corners[lane])
                corner = int(corners[lane])
                for k in range(vectors):
                    one = load(by_particle, k * _SQUARE + lane * LANES)
                    two = load(by_particle, k * _SQUARE + other * LANES) * (other - lane)
                    for p in range(order if d == 3 else 1):
                        in_plane = weights[0, p, lane] * one, weights[0, p, other] * two
                        for q in range(order):
                            at = corner + (p * rows + q) * row + k * LANES
                            values = load(patch, at) + weights[1, q, lane] * in_plane[0]
                            store(patch, at, values + weights[1, q, other] * in_plane[1])
                lane = other + 1

    return spread


@cache
def gather_kernel(d: int, order: int) -> Callable[..., None]:
    channels = field_channels(d)
    vectors = -(-order * channels // LANES)

    @kernel
    def gather(
        v: Floats, g: Floats, rates: Floats, some: Some, patch: Floats, place: _Place
    ) -> None:
        weights, corners = np.ones((3, LANES, LANES)), np.empty(LANES)
        products, columns = np.empty((order, order, LANES)), np.empty(vectors * _SQUARE)
        fields, row = np.empty(channels * LANES), int(place[3][d - 1]) * channels
        strides = row * int(place[3][d - 2]), row
        chosen, shares = some.indices, some.shares.reshape(1, len(some.shares))
        for first in range(0, len(chosen), LANES):
            store(corners, 0, _locate(d, order, v, chosen, first, place, weights) * channels)
            for p in range(order if d == 3 else 1):
                for q in range(order):
                    product = _along(weights, 0, p) * _along(weights, 1, q)
                    store(products, (p * order + q) * LANES, product)
            for lane in range(LANES):
                for k in range(0, vectors, _AT_ONCE):
                    corner, count = int(corners[lane]) + k * LANES, min(vectors - k, _AT_ONCE)
                    sums = _sum_rows(d, order, count, patch, corner, strides, products, lane)
                    for j in range(count):
                        store(columns, (k + j) * _SQUARE + lane * LANES, sums[j])
            for k in range(vectors):
                transpose(columns, k * _SQUARE, columns, k * _SQUARE, LANES)
            for c in range(channels):
                field = splat(0.0)
                for r in range(order):
                    field += _along(weights, 2, r) * load(columns, (r * channels + c) * LANES)
                store(fields, c * LANES, field)
            x, y = load_chosen(g[0], chosen, first), load_chosen(g[1], chosen, first)
            scores = x, y, load_chosen(g[d - 1], chosen, first)
            for a in range(d):
                rate = load(fields, (channels - d + a) * LANES)
                for b in range(d):
                    rate -= load(fields, component(d, a, b) * LANES) * scores[b]
                if shares.size:
                    rate = load_chosen(rates[a], chosen, first) + load_some(shares, 0, first) * rate
                store_chosen(rates[a], chosen, first, rate)

    return gather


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
def _along(weights: Floats, axis: int, node: int) -> Lanes:
    return load(weights, axis * _SQUARE + node * LANES)


@inlined
def _sum_rows(
    d: int,
    order: int,
    count: int,
    patch: Floats,
    corner: int,
    strides: tuple[int, int],
    products: Floats,
    lane: int,
) -> tuple[Lanes, ...]:
    """One particle's sums over x and y, of `count` vectors along z."""
    s0 = s1 = s2 = s3 = s4 = splat(0.0)
    for p in range(order if d == 3 else 1):
        for q in range(order):
            at, weight = corner + p * strides[0] + q * strides[1], products[p, q, lane]
            s0 += weight * load(patch, at)
            s1 = s1 + weight * load(patch, at + LANES) if count > 1 else s1
            s2 = s2 + weight * load(patch, at + 2 * LANES) if count > 2 else s2
            s3 = s3 + weight * load(patch, at + 3 * LANES) if count > 3 else s3
            s4 = s4 + weight * load(patch, at + 4 * LANES) if count > 4 else s4
    return s0, s1, s2, s3, s4
