"""The term of one pair, eight pairs at a time, for every kernel that sums pairs one by one."""

from landau_mpi.jit import inlined
from landau_mpi.jit.functions import exp2, inverse_sqrt, log2, reciprocal
from landau_mpi.jit.lanes import Lanes, if_less
from landau_mpi.jit.vectors import Vector, dot

# The `power` that stands for any γ that is not a whole number.
FRACTIONAL = 99


def power_of(gamma: float) -> int:
    """γ + 2 if it is whole, else `FRACTIONAL`. Kernels are compiled for each value."""
    return int(gamma) + 2 if gamma == int(gamma) else FRACTIONAL


@inlined
def pair_term(
    dimension: int, power: int, gamma: float, coincident: float, z: Vector, g: Vector
) -> tuple[Lanes, Vector]:
    """|z|^(γ+2), and the part of g across z: their product is A(z) g.

    The first is zero where |z|² < `coincident`. In 2D, third components are ignored.
    """
    r2 = dot(dimension, z, z)
    inverse = if_less(r2, coincident, 0.0, inverse_sqrt(r2))
    # Only odd powers need the root, which is dropped where it is not used.
    is_odd = power % 2 == 1 and power != FRACTIONAL
    inverse_square = inverse * inverse if is_odd else if_less(r2, coincident, 0.0, reciprocal(r2))
    along = dot(dimension, z, g) * inverse_square
    if power == -2:
        strength = inverse_square
    elif power == -1:
        strength = inverse
    elif power == 0:
        strength = if_less(r2, coincident, 0.0, 1.0)
    elif power == 1:
        strength = r2 * inverse
    elif power == 2:
        strength = r2
    elif power == 3:
        strength = r2 * r2 * inverse
    else:
        strength = if_less(r2, coincident, 0.0, exp2((0.5 * gamma + 1.0) * log2(r2)))
    return strength, (g[0] - along * z[0], g[1] - along * z[1], g[2] - along * z[2])
