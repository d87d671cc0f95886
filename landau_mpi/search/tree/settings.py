"""What a user may choose about a treecode."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TreeSettings:
    """A cluster whose radius is at most `theta` times its distance is expanded to `order`.

    Clusters of more than `leaf_size` particles are split. With `nesting`, patches of targets lie in
    ever larger ones, which take the farthest clusters.
    """

    theta: float
    order: int
    leaf_size: int
    nesting: bool = True
