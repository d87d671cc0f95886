"""A cube of velocities, cut into equal cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from landau_mpi.arrays import Floats, Integers


@dataclass(frozen=True)
class Box:
    """Its nodes are the centres of its `cells`^d cells.

    Node k of an axis is at origin + k·spacing, for any integer k; the box has 0 ≤ k < cells.
    """

    center: tuple[float, ...]
    half_width: float
    cells: int

    @property
    def dimension(self) -> int:
        return len(self.center)

    @property
    def spacing(self) -> float:
        return 2 * self.half_width / self.cells

    @property
    def cell_volume(self) -> float:
        return self.spacing**self.dimension

    @cached_property
    def origin(self) -> Floats:
        return np.subtract(self.center, self.half_width - self.spacing / 2)

    @property
    def corners(self) -> Floats:
        """The (2, d) lowest and highest."""
        return np.add.outer([-self.half_width, self.half_width], self.center)

    def axes(self) -> list[Floats]:
        """The coordinates of the nodes along each axis."""
        return [first + self.spacing * np.arange(self.cells) for first in self.origin]

    def nodes(self, numbers: Integers) -> Floats:
        """The (d, n) velocities of the nodes with the given row-major numbers."""
        indices = np.array(np.unravel_index(numbers, (self.cells,) * self.dimension))
        return self.origin[:, np.newaxis] + self.spacing * indices
