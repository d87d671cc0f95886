"""What a user may choose about a treecode."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TreeSettings:
    """A cluster whose radius is at most `theta` times its distance is expanded to `order`.

    Clusters of more than `leaf_size` particles are split.
    """

    theta: float
    order: int
    leaf_size: int
