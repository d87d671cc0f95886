"""B-splines between particles and patches of meshes.

Values on a patch are (x, y, z, channels), or (y, z, channels) in 2D, so that those along z that a
particle touches are adjacent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers, NodeBox
from landau_mpi.jit.splines import spline_pieces
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.pairs.mesh.gathering import gather_kernel
from landau_mpi.solvers.particle.pairs.mesh.spreading import spread_kernel


class Some(NamedTuple):
    """Some of a group's particles: those of level k from `bounds[k]` on.

    Each counts by its share, or whole if there are none.
    """

    indices: Integers
    bounds: Integers
    shares: Floats = np.empty(0)


def spline_window(order: int, period: int) -> Floats:
    """The transform of the spline's values at the nodes. Dividing by it makes it interpolate."""
    at_nodes = spline_pieces(order)[0, :order]
    angles = 2 * np.pi * np.outer(np.fft.fftfreq(period), np.arange(order) - (order // 2 - 1))
    return np.cos(angles) @ at_nodes


def nodes_of_cells(lows: list[float], highs: list[float], order: int) -> NodeBox:
    """The nodes that particles touch, given their lowest and highest cells."""
    half = order // 2
    pairs = zip(lows, highs, strict=True)
    return tuple([range(int(low) - half + 1, int(high) + half + 1) for low, high in pairs])


def patch_table(patches: Sequence[tuple[int, int, NodeBox]], order: int) -> Integers:
    """From each patch's level, the row of its first node among all values, and its box.

    A level has twice the spacing of the last.
    """
    rows = [
        [level, row, *(nodes.start + order // 2 - 1 for nodes in box), *map(len, box)]
        for level, row, box in patches
    ]
    return np.array(rows, np.int64, ndmin=2)[: len(rows)]


class Splines:
    """Between some particles and their patches, on meshes with a node at `origin`."""

    def __init__(
        self, some: Some, table: Integers, origin: Floats, spacing: float, order: int
    ) -> None:
        self._sizes = len(origin), order
        self._places = *some, table, origin, 1 / spacing, spline_pieces(order)

    def spread(self, group: Group, nodes: int) -> Floats:
        """A row of w and wG for each node."""
        arrays = group.velocities, group.weights, group.scores
        return spread_kernel(*self._sizes)(*arrays, nodes, self._places)

    def gather(self, fields: Floats, group: Group, rates: Floats) -> None:
        """Put b − D G in the particles' columns of the rates or, if they have shares, add it."""
        arrays = group.velocities, group.scores, rates, fields.ravel()
        gather_kernel(*self._sizes)(*arrays, self._places)
