"""From particles to the charges w and wG on patches, with the nodes along z in the lanes."""

from collections.abc import Callable
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, load, store
from landau_mpi.jit.vectors import (
    aligned_zeros,
    load_chosen,
    load_some,
    load_whole,
    store_whole,
    transpose,
)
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


@cache
def spread_kernel(d: int, order: int) -> Callable[..., Floats]:
    channels = d + 1

    @kernel
    def spread(v: Floats, w: Floats, g: Floats, nodes: int, places: Places) -> Floats:
        # The last vector may reach past the last node.
        charges = aligned_zeros(nodes * channels + LANES)
        for k in range(len(places[3])):
            some, place, start, _ = patch_of(d, places, k)
            _spread(d, order, v, w, g, some, charges[start * channels :], place)
        return charges[: nodes * channels].reshape(nodes, channels)

    return spread


@inlined
def _vectors(d: int, order: int) -> int:
    """That hold a particle's charges along z."""
    return -(-order * (d + 1) // LANES)


@inlined
def _spread(
    d: int, order: int, v: Floats, w: Floats, g: Floats, some: Members, patch: Floats, place: Place
) -> None:
    channels, vectors, strides = d + 1, _vectors(d, order), strides_of(d, place, d + 1)
    weights, corners = np.ones((3, LANES, LANES)), np.empty(LANES)
    by_node, by_particle = np.zeros(vectors * SQUARE), np.empty(vectors * SQUARE)
    chosen, shares = some[0], some[1].reshape(1, len(some[1]))
    for first in range(0, len(chosen), LANES):
        store_whole(corners, 0, locate(d, order, v, chosen, first, place, weights) * channels)
        weight = load_chosen(w, chosen, first)
        if shares.size:
            weight *= load_some(shares, 0, first)
        for c in range(channels):
            charge = weight * load_chosen(g[c - 1], chosen, first) if c else weight
            for r in range(order):
                store(by_node, (r * channels + c) * LANES, charge * along(weights, 2, r))
        for k in range(vectors):
            transpose(by_node, k * SQUARE, by_particle, k * SQUARE)
        lane, last = 0, min(LANES, len(chosen) - first) - 1
        while lane <= last:
            # Stores are what limits a spread, so two particles of one cell share theirs.
            corner = load_whole(corners, lane)
            if lane < last and load_whole(corners, lane + 1) == corner:
                _add_charges(d, order, patch, corner, strides, weights, by_particle, lane, 2)
                lane += 2
            else:
                _add_charges(d, order, patch, corner, strides, weights, by_particle, lane, 1)
                lane += 1


@inlined
def _add_charges(
    d: int,
    order: int,
    patch: Floats,
    corner: int,
    strides: tuple[int, int],
    weights: Floats,
    charges: Floats,
    lane: int,
    particles: int,
) -> None:
    """Of one particle, or of two in one cell. The charges have their weights along z."""
    own, other = np.uint64(lane), np.uint64(lane + particles - 1)
    # The weights of two rows stay in registers.
    for row in range(0, order, 2):
        own_y = weights[1, row, own], weights[1, row + 1, own]
        other_y = weights[1, row, other], weights[1, row + 1, other]
        for k in range(_vectors(d, order)):
            own_z = load(charges, k * SQUARE + lane * LANES)
            other_z = load(charges, k * SQUARE + (lane + particles - 1) * LANES)
            for p in range(order if d == 3 else 1):
                one, two = weights[0, p, own] * own_z, weights[0, p, other] * other_z
                for q in range(2):
                    at = corner + p * strides[0] + (row + q) * strides[1] + k * LANES
                    values = load(patch, at) + own_y[q] * one
                    store(patch, at, values + other_y[q] * two if particles == 2 else values)
