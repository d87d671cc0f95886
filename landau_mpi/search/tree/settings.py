"""What a user may choose about a treecode."""

from dataclasses import dataclass

from landau_mpi.errors import InputError

# Expansions are compiled without loops, and their length grows as the fourth power of the order.
HIGHEST_ORDER = 12


@dataclass(frozen=True)
class TreeSettings:
    """A cluster whose radius is at most `theta` times its distance is expanded to `order`.

    Clusters of more than `leaf_size` particles are split.
    """

    theta: float
    order: int
    leaf_size: int

    def __post_init__(self) -> None:
        if not 0 <= self.theta < 1:
            raise InputError(f"the tree's theta must be at least 0 and below 1, not {self.theta}")
        if not 0 <= self.order <= HIGHEST_ORDER:
            raise InputError(
                f"the tree's order must be from 0 to {HIGHEST_ORDER}, not {self.order}"
            )
        if self.leaf_size < 1:
            raise InputError(f"the tree's leaf size must be at least 1, not {self.leaf_size}")
