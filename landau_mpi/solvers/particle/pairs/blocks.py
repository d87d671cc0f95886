"""All pairs between two blocks of particles on one rank, each pair computed once.

A block is (packets, 2d + 1, 8): packets of eight particles, with rows v, G and w. Its sums are
(packets, d, 8). The last packet is filled up with weightless particles.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, aligned_zeros
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.functions import exp2, log2
from landau_mpi.jit.lanes import LANES, load, splat, store, total
from landau_mpi.jit.vectors import Vector, dot, load_vector, minus, plus_scaled, store_vector
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.pairs.one_pair import FRACTIONAL, pair_term, power_of

# A tile of the second block, with its sums, stays in the first-level cache.
_TILE_PACKETS = 32


def pack(group: Group) -> Floats:
    rows = (*group.velocities, *group.scores, group.weights)
    block = aligned_zeros(-(-len(group) // LANES), len(rows), LANES)
    whole, rest = divmod(len(group), LANES)
    for index, row in enumerate(rows):
        block[:whole, index] = row[: whole * LANES].reshape(whole, LANES)
        block[whole:, index, :rest] = row[whole * LANES :]
    return block


def zero_sums(packets: int, dimension: int) -> Floats:
    return aligned_zeros(packets, dimension, LANES)


def unpack(sums: Floats, count: int) -> Floats:
    """The (d, n) array of a block's sums."""
    rows = sums.transpose(1, 0, 2).reshape(sums.shape[1], -1)
    return np.ascontiguousarray(rows[:, :count])


def add_pairs(
    gamma: float, coincident: float, a: Floats, sums_a: Floats, b: Floats, sums_b: Floats
) -> None:
    """Add the pairs between blocks a and b to the sums of both; if `b is a`, those within it."""
    pairs_kernel(sums_a.shape[1], power_of(gamma))(gamma, coincident, a, sums_a, b, sums_b, b is a)


@inlined
def _particle(block: Floats, packet: int, row: int, lane: int, dimension: int) -> Vector:
    first, second = block[packet, row, lane], block[packet, row + 1, lane]
    return splat(first), splat(second), splat(block[packet, row + dimension - 1, lane])


@inlined
def _fractional_powers(
    d: int, gamma: float, least: float, v0: Vector, v1: Vector, b: Floats, span: range, out: Floats
) -> None:
    """|z|^(γ+2) from two particles to a span of packets.

    One long chain of dependent operations would leave the processor idle, so there are two loops.
    """
    for k, j in enumerate(span):
        v = load_vector(d, b, j * (2 * d + 1) * LANES)
        z0, z1 = minus(v0, v), minus(v1, v)
        store(out, 2 * k * LANES, log2(dot(d, z0, z0) + least))
        store(out, (2 * k + 1) * LANES, log2(dot(d, z1, z1) + least))
    for k in range(2 * len(span)):
        store(out, k * LANES, exp2((0.5 * gamma + 1.0) * load(out, k * LANES)))


@cache
def pairs_kernel(d: int, power: int) -> Callable[..., None]:
    whole = 0 if power == FRACTIONAL else power

    @kernel
    def pairs(
        gamma: float,
        coincident: float,
        a: Floats,
        sums_a: Floats,
        b: Floats,
        sums_b: Floats,
        same: bool,
    ) -> None:
        zero, powers = splat(0.0), np.empty(2 * _TILE_PACKETS * LANES)
        for tile in range(0, len(b), _TILE_PACKETS):
            end = min(tile + _TILE_PACKETS, len(b))
            for i in range(end if same else len(a)):
                # Two particles at a time share the loads and stores, and fill the pipeline.
                for lane in range(0, LANES, 2):
                    v0, v1 = _particle(a, i, 0, lane, d), _particle(a, i, 0, lane + 1, d)
                    g0, g1 = _particle(a, i, d, lane, d), _particle(a, i, d, lane + 1, d)
                    w0, w1 = a[i, 2 * d, lane], a[i, 2 * d, lane + 1]
                    sum0 = sum1 = (zero, zero, zero)
                    span = range(max(tile, i) if same else tile, end)
                    if power == FRACTIONAL:
                        _fractional_powers(d, gamma, 1e-16 * coincident, v0, v1, b, span, powers)
                    for k, j in enumerate(span):
                        start = j * (2 * d + 1) * LANES
                        v, g = load_vector(d, b, start), load_vector(d, b, start + d * LANES)
                        w = load(b, start + 2 * d * LANES)
                        s0, u0 = pair_term(d, whole, gamma, coincident, minus(v0, v), minus(g0, g))
                        s1, u1 = pair_term(d, whole, gamma, coincident, minus(v1, v), minus(g1, g))
                        if power == FRACTIONAL:
                            s0 *= load(powers, 2 * k * LANES)
                            s1 *= load(powers, (2 * k + 1) * LANES)
                        sum0, sum1 = plus_scaled(sum0, s0 * w, u0), plus_scaled(sum1, s1 * w, u1)
                        # Within one packet, each particle meets all the others by itself.
                        if not (same and j == i):
                            start = j * d * LANES
                            back = plus_scaled(load_vector(d, sums_b, start), s0 * w0, u0)
                            store_vector(d, sums_b, start, plus_scaled(back, s1 * w1, u1))
                    for axis in range(d):
                        sums_a[i, axis, lane] -= total(sum0[axis])
                        sums_a[i, axis, lane + 1] -= total(sum1[axis])

    return pairs
