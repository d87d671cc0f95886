"""The Taylor expansion of a cluster's effect, Σ_j w_j A(v − v_j)(G_j − G).

All of A comes from one radial potential φ, the one with (r⁻¹ d/dr)² φ = r^γ. With
H_ab = z_a z_b r^γ, A = tr(H) I − H, and for |k| ≥ 1

    ∂^k A_ab = κ δ_ab ∂^k Δφ − ∂^k ∂_a ∂_b φ,    κ = (γ + 3)/(γ + 2 + d).

φ and φ′ are singular in γ at −2 and −4, but no third or higher derivative involves them. Taking
both as zero also turns the second derivatives into H, so one formula serves every γ.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats, axis_pairs
from landau_mpi.solvers.particle.search.tree.taylor import (
    multi_indices,
    radial_derivatives,
    shifted,
)

# This many clusters' moments stay in the cache.
_FOLDED_AT_ONCE = 256


def field_count(d: int) -> int:
    """The fields are Σ w A G_j (d), Σ w r^(γ+2) to order 0, and Σ w ∂_a ∂_b φ for a ≤ b."""
    return d + 1 + len(axis_pairs(d))


def expansion(d: int, order: int, values: Sequence[Any], moment: Callable[[int], Any]) -> list[Any]:
    """The fields of a cluster with `folded` moments.

    `values` holds the three components of z, from the cluster's centre, then r⁻², r^(γ+2), r², γ.
    """
    inverse_square, strength, square, gamma = values[3:]
    seeds, factor, power = [0, 0], 1, strength * square
    for n in range(order + 1):
        seeds.append(factor * power)
        factor = factor * (gamma + -2 * n)
    derivative = radial_derivatives(values[:d], inverse_square, seeds)

    plain, raised = _positions(d, order, 0), _positions(d, order + 2, 2)
    fields = [0] * d + [strength * moment(0)] + [0] * len(axis_pairs(d))
    for k, position in raised.items():
        for axis in range(d):
            fields[axis] += derivative(k) * moment(len(plain) + position * d + axis)
        for field, axes in enumerate(axis_pairs(d), start=d + 1):
            if (lower := shifted(k, *axes, by=-1)) in plain:
                fields[field] += derivative(k) * moment(plain[lower])
    return fields


def folded(gamma: float, order: int, moments: Floats) -> Floats:
    """From the (clusters, 1 + d, indices) moments of w and w G, a row for each cluster.

    It has the moments of w, then the factor of each ∂^k φ in each component of Σ w A G_j.
    """
    d = moments.shape[1] - 1
    plain, raised = multi_indices(d, order), _positions(d, order + 2, 2)
    trace_factors = np.array([_kappa(d, gamma) if any(k) else 1.0 for k in plain])[:, None]
    columns = {
        axes: len(plain) + d * np.array([raised[shifted(k, *axes)] for k in plain])
        for axes in product(range(d), repeat=2)
    }
    rows = np.empty((len(moments), len(plain) + len(raised) * d))
    for start in range(0, len(rows), _FOLDED_AT_ONCE):
        some = moments[start : start + _FOLDED_AT_ONCE].transpose(1, 2, 0).copy()
        block = np.zeros((rows.shape[1], some.shape[2]))
        block[: len(plain)] = some[0]
        for a, b in columns:
            block[columns[b, b] + a] += trace_factors * some[1 + a]
            block[columns[a, b] + a] -= some[1 + b]
        rows[start : start + _FOLDED_AT_ONCE] = block.T
    return rows


def rates_from(gamma: float, fields: Floats, scores: Floats) -> Floats:
    """Σ w A (G_j − G), from arrays that have fields and components along their second axis."""
    d = scores.shape[1]
    kappa = _kappa(d, gamma)
    rates = fields[:, :d].copy()
    diagonal = (1 - kappa) * fields[:, d]
    for field, (a, b) in enumerate(axis_pairs(d), start=d + 1):
        rates[:, a] += fields[:, field] * scores[:, b]
        if a == b:
            diagonal += kappa * fields[:, field]
        else:
            rates[:, b] += fields[:, field] * scores[:, a]
    rates -= diagonal[:, None] * scores
    return rates


def _kappa(d: int, gamma: float) -> float:
    return (gamma + 3) / (gamma + 2 + d)


@cache
def _positions(d: int, order: int, lowest: int) -> dict[tuple[int, ...], int]:
    return {k: position for position, k in enumerate(multi_indices(d, order, lowest))}
