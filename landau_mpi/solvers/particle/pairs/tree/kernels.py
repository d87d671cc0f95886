"""The two inner loops of the tree sum, each over eight targets at a time."""

from collections.abc import Callable
from functools import cache

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.jit.functions import inverse_sqrt
from landau_mpi.jit.lanes import LANES, if_less, splat
from landau_mpi.jit.unrolled import unrolled
from landau_mpi.jit.vectors import dot, plus_scaled, store_vector
from landau_mpi.solvers.particle.pairs.one_pair import pair_term
from landau_mpi.solvers.particle.pairs.tree.expansion import expansion
from landau_mpi.solvers.particle.search.tree.plan import (
    Batches,
    Clusters,
    Neighbours,
    offset_from,
    vector_of,
)
from landau_mpi.solvers.particle.search.tree.walk import Lists

_add_expansion = unrolled(expansion)


@cache
def far_kernel(d: int, power: int, order: int) -> Callable[..., None]:
    @kernel
    def far_pairs(
        gamma: float,
        coincident: float,
        clusters: Clusters,
        targets: Batches,
        lists: Lists,
        fields: Floats,
    ) -> None:
        """Add the listed clusters' expansions to the targets' fields."""
        offsets, packets = targets
        slots, centres, moments = clusters
        for group in range(len(offsets) - 1):
            for entry in range(lists.offsets[group], lists.offsets[group + 1]):
                slot = slots[lists.nodes[entry]]
                for packet in range(offsets[group], offsets[group + 1]):
                    z = offset_from(vector_of(packets, packet, 0, d), centres, slot, 0, d)
                    r2 = dot(d, z, z)
                    inverse = if_less(r2, coincident, 0.0, inverse_sqrt(r2))
                    strength, _ = pair_term(d, power, gamma, coincident, z, z)
                    values = (z[0], z[1], z[2], inverse * inverse, strength, r2, splat(gamma))
                    _add_expansion(d, order, values, moments, slot, fields, packet)

    return far_pairs


@cache
def near_kernel(d: int, power: int) -> Callable[..., None]:
    @kernel
    def near_pairs(
        gamma: float,
        coincident: float,
        targets: Batches,
        lists: Lists,
        neighbours: Neighbours,
        rates: Floats,
    ) -> None:
        """Add the pairs with the listed leaves to the rates. Particles have rows v, G and w."""
        offsets, packets = targets
        begins, sources = neighbours
        for group in range(len(offsets) - 1):
            for packet in range(offsets[group], offsets[group + 1]):
                v, g = vector_of(packets, packet, 0, d), vector_of(packets, packet, d, d)
                rate = vector_of(rates, packet, 0, d)
                for entry in range(lists.offsets[group], lists.offsets[group + 1]):
                    leaf = lists.nodes[entry]
                    for j in range(begins[leaf], begins[leaf + 1]):
                        dv, dg = offset_from(v, sources, j, 0, d), offset_from(g, sources, j, d, d)
                        strength, u = pair_term(d, power, gamma, coincident, dv, dg)
                        rate = plus_scaled(rate, strength * -sources[j, 2 * d], u)
                store_vector(d, rates, packet * d * LANES, rate)

    return near_pairs
