"""B-splines between particles and a patch of the mesh.

Values on a patch are (x, y, z, channels), or (y, z, channels) in 2D, so that those along z that a
particle touches are adjacent.
"""

import math
from functools import lru_cache

import numpy as np

from landau_mpi.arrays import Box, Floats, Integers, aligned_zeros
from landau_mpi.jit.lanes import LANES
from landau_mpi.jit.splines import spline_pieces
from landau_mpi.pairs.group import Group
from landau_mpi.pairs.mesh.spline_kernels import Some, gather_kernel, spread_kernel


def spline_window(order: int, period: int) -> Floats:
    """The transform of the spline's values at the nodes. Dividing by it makes it interpolate."""
    at_nodes = spline_pieces(order)[0, :order]
    angles = 2 * np.pi * np.outer(np.fft.fftfreq(period), np.arange(order) - (order // 2 - 1))
    return np.cos(angles) @ at_nodes


def nodes_of_cells(lows: list[float], highs: list[float], order: int) -> Box:
    """The nodes that particles touch, given their lowest and highest cells."""
    half = order // 2
    pairs = zip(lows, highs, strict=True)
    return tuple([range(int(low) - half + 1, int(high) + half + 1) for low, high in pairs])


class Patch:
    """A box of a mesh with a node at `origin`."""

    def __init__(self, origin: Floats, spacing: float, order: int, box: Box) -> None:
        self._sizes, self._box = (len(box), order), box
        self._place = origin, 1 / spacing, *_first_cell_and_shape(box, order), spline_pieces(order)

    def spread(self, group: Group, some: Some) -> Floats:
        """The particles' w and wG, as channels on the nodes."""
        shape = [*map(len, self._box)]
        charges = zero_charges(math.prod(shape), group.dimension)
        self.add_charges(group, some, charges)
        return charges[: math.prod(shape)].reshape(*shape, group.dimension + 1)

    def add_charges(self, group: Group, some: Some, charges: Floats) -> None:
        """The same, added to the first rows of some `zero_charges`."""
        arrays = group.velocities, group.weights, group.scores
        spread_kernel(*self._sizes)(*arrays, some, charges.ravel(), self._place)

    def gather(self, fields: Floats, group: Group, some: Some, rates: Floats) -> None:
        """Put b − D G in the particles' columns of the rates or, if they have shares, add it."""
        arrays = group.velocities, group.scores, rates
        gather_kernel(*self._sizes)(*arrays, some, fields.ravel(), self._place)


def zero_charges(nodes: int, dimension: int) -> Floats:
    """A row of channels for each node, and spare ones, since the last vector may reach further."""
    return aligned_zeros(nodes + LANES, dimension + 1)


@lru_cache(maxsize=256)
def _first_cell_and_shape(box: Box, order: int) -> tuple[Integers, Integers]:
    return np.array([nodes.start + order // 2 - 1 for nodes in box]), np.array([*map(len, box)])
