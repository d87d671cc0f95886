"""The channels of the fields on a mesh: D = A∗w with a ≤ b, then b = A∗(wG)."""

from landau_mpi.jit import inlined


@inlined
def field_channels(dimension: int) -> int:
    return dimension * (dimension + 3) // 2


@inlined
def component(d: int, a: int, b: int) -> int:
    """The place of D_ab."""
    row = min(a, b)
    return row * (2 * d - row - 1) // 2 + max(a, b)
