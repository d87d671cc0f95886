"""Derivatives of a radial function, by recurrence, in any kind of number.

For φ(|z|) let φ_n = (r⁻¹ d/dr)ⁿ φ. Then ∂_a φ_n = z_a φ_(n+1), and by Leibniz's rule

    ∂^(k + e_a) φ_n = z_a ∂^k φ_(n+1) + k_a ∂^(k − e_a) φ_(n+1).

For a Gaussian, φ_n is a multiple of φ, and this is the recurrence of the Hermite polynomials.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Any

Index = tuple[int, ...]


@cache
def multi_indices(dimension: int, order: int, lowest: int = 0) -> tuple[Index, ...]:
    """Every k with `lowest` ≤ |k| ≤ `order`, in lexical order."""
    every = product(range(order + 1), repeat=dimension)
    return tuple(k for k in every if lowest <= sum(k) <= order)


def shifted(k: Index, *axes: int, by: int = 1) -> Index:
    return tuple(entry + by * axes.count(axis) for axis, entry in enumerate(k))


def radial_derivatives(
    z: Sequence[Any], scale: Any, seeds: Sequence[Any]
) -> Callable[[Index], Any]:
    """The function k ↦ ∂^k φ(z), for |k| < len(seeds), given seeds[n] = φ_n / scaleⁿ.

    The scale keeps high powers of |z| from overflowing.
    """
    scaled = [scale * component for component in z]
    multiples = [count * scale for count in range(len(seeds))]

    @cache
    def derivative(k: Index, n: int = 0) -> Any:
        if not any(k):
            return seeds[n]
        # The smallest entry needs the fewest other derivatives.
        count, axis = min((count, axis) for axis, count in enumerate(k) if count)
        first = scaled[axis] * derivative(shifted(k, axis, by=-1), n + 1)
        if count == 1:
            return first
        return first + multiples[count - 1] * derivative(shifted(k, axis, by=-2), n + 1)

    return derivative
