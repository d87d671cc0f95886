"""Sums of the mollifier and of its gradient by a treecode. See docs/treecode.md."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.functions import LOG2_E, exp2
from landau_mpi.jit.lanes import LANES, Lanes, splat, store
from landau_mpi.jit.unrolled import unrolled
from landau_mpi.jit.vectors import Vector, dot, plus_scaled, store_vector
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.search.tree import Plan, Rule, TreeSettings, build_tree
from landau_mpi.solvers.particle.search.tree.plan import (
    Batches,
    Clusters,
    Neighbours,
    offset_from,
    vector_of,
)
from landau_mpi.solvers.particle.search.tree.taylor import (
    multi_indices,
    radial_derivatives,
    shifted,
)
from landau_mpi.solvers.particle.search.tree.walk import Lists

# In standard deviations: the Gaussian has fallen to 1e-14.
_REACH = 8.03

# The exponent varies by at most this share of θ across an expanded cluster. Each expansion then
# has a small error relative to its own value, so a sum of positive charges stays positive.
_THETA_SHARE = 1 / 3


def gaussian_tree_sum(
    ranks: Ranks,
    settings: TreeSettings,
    epsilon: float,
    targets: Floats,
    sources: Floats,
    charges: Floats,
    gradient: bool,
) -> Floats:
    """Σ_j q_j ψ_ε(x_i − y_j) as (n,), or Σ_j q_j ∇ψ_ε(x_i − y_j) as (d, n).

    Targets x and sources y are each this rank's share, as (d, n); j runs over all ranks.
    """
    d, order, width = len(targets), settings.order, math.sqrt(epsilon)
    components = d if gradient else 1
    break_even = 2 + len(multi_indices(d, order)) * (2 + components) / 25
    rule = Rule(_THETA_SHARE * settings.theta, break_even, width=width, reach=_REACH * width)
    plan = Plan(
        ranks,
        rule,
        settings.leaf_size,
        (build_tree(ranks, targets, settings.leaf_size), targets),
        (build_tree(ranks, sources, settings.leaf_size), np.vstack([sources, charges])),
    )
    clusters, neighbours = plan.clusters(plan.sources.rows[d:], order), plan.neighbours()
    sums = plan.zero_fields(components)
    _near_kernel(d, components)(-1 / epsilon, plan.targets, plan.lists.near, neighbours, sums)
    # Particles as sparse as a lattice have no cluster small enough, and need not compile this.
    if len(clusters.moments):
        clusters = clusters._replace(moments=clusters.moments[:, 0].copy())
        _far_kernel(d, components, order)(
            -1 / epsilon, plan.targets, plan.lists.far, clusters, sums
        )
    result: Floats = plan.send_home(sums) / (2 * math.pi * epsilon) ** (d / 2)
    return result if gradient else result[0]


def expansion(d: int, order: int, values: Sequence[Any], moment: Callable[[int], Any]) -> list[Any]:
    """A cluster's sum of Gaussians. `values` holds z (three), −1/ε and the Gaussian at z."""
    derivative = radial_derivatives(values[:d], values[3], [values[4]] * (order + 1))
    return [sum(derivative(k) * moment(i) for i, k in enumerate(multi_indices(d, order)))]


def gradient_expansion(
    d: int, order: int, values: Sequence[Any], moment: Callable[[int], Any]
) -> list[Any]:
    """The gradient of `expansion`."""
    derivative = radial_derivatives(values[:d], values[3], [values[4]] * (order + 2))
    terms = list(enumerate(multi_indices(d, order)))
    return [sum(derivative(shifted(k, axis)) * moment(i) for i, k in terms) for axis in range(d)]


_add_expansion, _add_gradient = unrolled(expansion), unrolled(gradient_expansion)


@inlined
def _gaussian(d: int, scale: float, z: Vector) -> Lanes:
    return exp2((0.5 * LOG2_E * scale) * dot(d, z, z))


@cache
def _far_kernel(d: int, components: int, order: int) -> Callable[..., None]:
    @kernel
    def far_gaussians(
        scale: float, targets: Batches, lists: Lists, clusters: Clusters, sums: Floats
    ) -> None:
        offsets, packets = targets
        slots, centres, moments = clusters
        for group in range(len(offsets) - 1):
            for entry in range(lists.offsets[group], lists.offsets[group + 1]):
                slot = slots[lists.nodes[entry]]
                for packet in range(offsets[group], offsets[group + 1]):
                    z = offset_from(vector_of(packets, packet, 0, d), centres, slot, 0, d)
                    values = (z[0], z[1], z[2], splat(scale), _gaussian(d, scale, z))
                    if components == 1:
                        _add_expansion(d, order, values, moments, slot, sums, packet)
                    else:
                        _add_gradient(d, order, values, moments, slot, sums, packet)

    return far_gaussians


@cache
def _near_kernel(d: int, components: int) -> Callable[..., None]:
    @kernel
    def near_gaussians(
        scale: float, targets: Batches, lists: Lists, neighbours: Neighbours, sums: Floats
    ) -> None:
        offsets, packets = targets
        begins, sources = neighbours
        for group in range(len(offsets) - 1):
            for packet in range(offsets[group], offsets[group + 1]):
                v = vector_of(packets, packet, 0, d)
                value = splat(0.0)
                slope = (value, value, value)
                for entry in range(lists.offsets[group], lists.offsets[group + 1]):
                    leaf = lists.nodes[entry]
                    for j in range(begins[leaf], begins[leaf + 1]):
                        dv = offset_from(v, sources, j, 0, d)
                        term = sources[j, d] * _gaussian(d, scale, dv)
                        value, slope = value + term, plus_scaled(slope, scale * term, dv)
                if components == 1:
                    store(sums, packet * LANES, value)
                else:
                    store_vector(d, sums, packet * d * LANES, slope)

    return near_gaussians
