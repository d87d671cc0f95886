"""From the fields on patches to the particles' rates, with a node's channels in the lanes."""

from collections.abc import Callable
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import HAS_AVX512, LANES, Lanes, load, load_half, splat, store
from landau_mpi.jit.lanes import lane as in_lane
from landau_mpi.jit.vectors import (
    aligned_empty,
    load_chosen,
    load_some,
    load_whole,
    store_chosen,
    store_whole,
    transpose,
)
from landau_mpi.solvers.particle.pairs.mesh.channels import component, field_channels
from landau_mpi.solvers.particle.pairs.mesh.places import (
    SQUARE,
    Members,
    Place,
    Places,
    along,
    locate,
    patch_of,
    strides_of,
)

# Each node's first eight channels as one aligned vector, and in 3D its ninth. Loads limit a gather,
# and one that straddles two cache lines costs double.
_Split = tuple[Floats, Floats]
# So many nodes along z keep their sums in registers: each one's eight, then all their ninths.
_AT_ONCE = 4
_Row = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@cache
def gather_kernel(d: int, order: int) -> Callable[..., None]:
    channels = field_channels(d)

    @kernel
    def gather(v: Floats, g: Floats, rates: Floats, fields: Floats, places: Places) -> None:
        for k in range(len(places[3])):
            some, place, start, stop = patch_of(d, places, k)
            _gather(d, order, v, g, rates, some, fields[start * channels : stop * channels], place)

    return gather


@inlined
def _gather(
    d: int,
    order: int,
    v: Floats,
    g: Floats,
    rates: Floats,
    some: Members,
    values: Floats,
    place: Place,
) -> None:
    channels, strides = field_channels(d), strides_of(d, place, 1)
    patch = _split(channels, values)
    weights, corners = np.ones((3, LANES, LANES)), np.empty(LANES)
    products, fields = np.empty((order, order, LANES)), np.empty(SQUARE + LANES)
    chosen, shares, factors = some[0], some[1].reshape(1, len(some[1])), (products, weights)
    for first in range(0, len(chosen), LANES):
        store_whole(corners, 0, locate(d, order, v, chosen, first, place, weights))
        for p in range(order if d == 3 else 1):
            for q in range(0, order, 2):
                x, at = along(weights, 0, p), (p * order + q) * LANES
                store(products, at, x * along(weights, 1, q))
                store(products, at + LANES, x * along(weights, 1, q + 1))
        lane = 0
        while lane < LANES:
            # Two particles of one cell share their loads, if the registers hold the sums of both.
            corner, may_share = load_whole(corners, lane), HAS_AVX512 and order > 2
            if may_share and lane + 1 < LANES and load_whole(corners, lane + 1) == corner:
                _put_fields(d, order, patch, corner, strides, factors, fields, lane, 2)
                lane += 2
            else:
                _put_fields(d, order, patch, corner, strides, factors, fields, lane, 1)
                lane += 1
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
def _split(channels: int, values: Floats) -> _Split:
    nodes = len(values) // channels
    eights, ninths = aligned_empty(nodes * LANES), np.zeros(nodes + LANES)
    for node in range(nodes):
        if channels > LANES:
            store(eights, node * LANES, load(values, node * channels))
            ninths[node] = values[np.uint64(node * channels + LANES)]
        else:
            for c in range(LANES):
                eights[node * LANES + c] = values[node * channels + c] if c < channels else 0.0
    return eights, ninths


@inlined
def _put_fields(
    d: int,
    order: int,
    patch: _Split,
    corner: int,
    strides: tuple[int, int],
    factors: tuple[Floats, Floats],
    fields: Floats,
    lane: int,
    particles: int,
) -> None:
    """Of one particle, or of two in one cell. The ninths follow a row of eight for each lane."""
    (eights, ninths), (products, weights), zero = patch, factors, splat(0.0)
    own, other = np.uint64(lane), np.uint64(lane + particles - 1)
    one = two = zero, 0.0
    for k in range(0, order, _AT_ONCE):
        count = min(order - k, _AT_ONCE)
        own_row = other_row = zero, zero, zero, zero, zero
        for p in range(order if d == 3 else 1):
            for q in range(order):
                node = corner + k + p * strides[0] + q * strides[1]
                row = (
                    load(eights, node * LANES),
                    load(eights, (node + 1) * LANES),
                    load(eights, (node + min(2, count - 1)) * LANES),
                    load(eights, (node + count - 1) * LANES),
                    load_half(ninths, node) if d == 3 else zero,
                )
                own_row = _plus_scaled(own_row, products[p, q, own], row)
                other_row = _plus_scaled(other_row, products[p, q, other], row)
        for r in range(_AT_ONCE):
            if r < count:
                z = weights[2, k + r, own], weights[2, k + r, other]
                one = one[0] + z[0] * own_row[r], one[1] + z[0] * in_lane(own_row[-1], r)
                two = two[0] + z[1] * other_row[r], two[1] + z[1] * in_lane(other_row[-1], r)
    for j in range(particles):
        eight, fields[np.uint64(SQUARE + lane + j)] = two if j else one
        store(fields, (lane + j) * LANES, eight)


@inlined
def _plus_scaled(a: _Row, factor: float, b: _Row) -> _Row:
    return (
        a[0] + factor * b[0],
        a[1] + factor * b[1],
        a[2] + factor * b[2],
        a[3] + factor * b[3],
        a[4] + factor * b[4],
    )
