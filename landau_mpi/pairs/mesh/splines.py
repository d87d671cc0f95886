"""B-splines between particles and a patch of the mesh.

Values on a patch are (x, y, z, channels), or (y, z, channels) in 2D, so that those along z that a
particle touches are adjacent.
"""

import math

import numpy as np

from landau_mpi.arrays import Box, Floats, aligned_zeros
from landau_mpi.jit.lanes import LANES
from landau_mpi.jit.splines import spline_pieces
from landau_mpi.pairs.group import Group
from landau_mpi.pairs.mesh.spline_kernels import Some, gather_kernel, spread_kernel


def spline_window(order: int, period: int) -> Floats:
    """The transform of the spline's values at the nodes. Dividing by it makes it interpolate."""
    at_nodes = spline_pieces(order)[0, :order]
    angles = 2 * np.pi * np.outer(np.fft.fftfreq(period), np.arange(order) - (order // 2 - 1))
    return np.cos(angles) @ at_nodes


def touched_nodes(ends: Floats, origin: Floats, spacing: float, order: int) -> Box:
    """The nodes that particles touch, given their (2, d) lowest and highest velocities."""
    inverse, half = 1 / spacing, order // 2
    return tuple(
        range(
            math.floor((low - node) * inverse) - half + 1,
            math.floor((high - node) * inverse) + half + 1,
        )
        for low, high, node in zip(*ends.tolist(), origin.tolist(), strict=True)
    )


class Patch:
    """A box of a mesh with a node at `origin`."""

    def __init__(self, origin: Floats, spacing: float, order: int, box: Box) -> None:
        self._sizes, self._shape = (len(box), order), [*map(len, box)]
        first_cell = np.array([nodes.start + order // 2 - 1 for nodes in box])
        self._place = origin, 1 / spacing, first_cell, np.array(self._shape), spline_pieces(order)

    def spread(self, group: Group, some: Some) -> Floats:
        """The particles' w and wG, as channels on the nodes."""
        shape = *self._shape, group.dimension + 1
        # The last vector of a row may reach past its nodes.
        memory = aligned_zeros(math.prod(shape) + LANES)
        arrays = group.velocities, group.weights, group.scores
        spread_kernel(*self._sizes)(*arrays, some, memory, self._place)
        return memory[:-LANES].reshape(shape)

    def gather(self, fields: Floats, group: Group, some: Some, rates: Floats) -> None:
        """Put b − D G in the particles' columns of the rates or, if they have shares, add it."""
        arrays = group.velocities, group.scores, rates
        gather_kernel(*self._sizes)(*arrays, some, fields.ravel(), self._place)
