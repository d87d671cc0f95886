"""A sparse grid: tiles of 8^d lattice nodes, wherever a particle's stencil reaches."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Booleans, Floats, Integers, aligned_zeros, even_slices
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.shared_keys import SharedKeys
from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.particle.search.keys import cell_keys, group_by, key_indices, key_offsets
from landau_mpi.solvers.particle.search.regions import BLOCK_BITS

EDGE = 1 << BLOCK_BITS


class Bins(NamedTuple):
    """Bin b holds the particles order[bounds[b]:bounds[b + 1]], which reach the tiles[b]."""

    order: Integers
    bounds: Integers
    tiles: Integers


def tiles_spanned(width: int) -> int:
    """How many tiles along an axis the stencils of one bin reach."""
    return -(-(EDGE - 1 + width) // EDGE)


# From one evaluation to the next, the same bins mostly have particles.
@lru_cache(maxsize=8)
def _tiles_of(bins: bytes, d: int, width: int) -> tuple[Integers, Integers, Integers]:
    """From the keys of bins: those of the tiles, each bin's tiles, and the tiles' first nodes."""
    steps = key_offsets(*[range(tiles_spanned(width))] * d)
    reached = np.frombuffer(bins, np.int64)[:, np.newaxis] + steps
    tiles, positions = np.unique(reached, return_inverse=True)
    # Tiles lag the bins by half a stencil, so that a bin reaches as few as can be.
    return tiles, positions.reshape(reached.shape), EDGE * key_indices(tiles, d) - (width // 2 - 1)


@lru_cache(maxsize=4)
def _in_box(corners: bytes, d: int, cells: int) -> Booleans:
    along = np.frombuffer(corners, np.int64).reshape(d, -1, 1) + np.arange(EDGE)
    *others, last = (along >= 0) & (along < cells)
    # The eight truth values of a row are one integer.
    inside = np.ascontiguousarray(last).view(np.uint64)
    for other in others[::-1]:
        inside = other[..., np.newaxis] * inside[:, np.newaxis]
        inside = inside.reshape(len(other), EDGE * inside.shape[2])
    return inside.view(np.bool_)


class Tiling:
    """The tiles that stencils of up to `width` nodes reach from this rank's particles.

    Values on the tiles are arrays (tiles, 8^d). Where regions meet, a tile is on several ranks.
    """

    def __init__(self, ranks: Ranks, lattice: Lattice, velocities: Floats, width: int) -> None:
        self.ranks, self.lattice, self.width = ranks, lattice, width
        keys = cell_keys(velocities, lattice.origin, 1 / lattice.spacing, BLOCK_BITS)
        order, bins, bounds = group_by(keys)
        tiles, positions, self.corners = _tiles_of(bins.tobytes(), len(velocities), width)
        self.bins = Bins(order, bounds, positions)
        self.shared = SharedKeys(ranks, tiles)

    def zeros(self, channels: int) -> Floats:
        return aligned_zeros(channels, self.corners.shape[1], EDGE ** len(self.corners))

    def indices(self, chosen: Booleans) -> Integers:
        """The (d, n) lattice indices of the chosen nodes."""
        tiles, within = np.nonzero(chosen)
        steps = np.unravel_index(within, (EDGE,) * len(self.corners))
        return self.corners.take(tiles, axis=1) + np.array(steps)

    def nodes(self, chosen: Booleans) -> Floats:
        """The (d, n) velocities of the chosen nodes."""
        return self.lattice.origin[:, np.newaxis] + self.lattice.spacing * self.indices(chosen)

    def in_box(self) -> Booleans:
        """Which nodes are among the lattice's own cells^d."""
        return _in_box(self.corners.tobytes(), len(self.corners), self.lattice.cells)

    def box_planes(self, values: Floats) -> Floats:
        """Values on the owners' tiles, as this rank's planes of the lattice's box."""
        ranks, cells, d = self.ranks, self.lattice.cells, len(self.corners)
        touches_box = ((self.corners > -EDGE) & (self.corners < cells)).all(axis=0)
        first_plane, planes = self.corners[0], even_slices(cells, ranks.size)
        outgoing = [
            self.shared.owned
            & touches_box
            & (first_plane > p.start - EDGE)
            & (first_plane < p.stop)
            for p in planes
        ]
        corners = np.concatenate(ranks.exchange([self.corners.T[chosen] for chosen in outgoing]))
        tiles = np.concatenate(ranks.exchange([values[chosen] for chosen in outgoing]))
        mine = planes[ranks.rank]
        low, shape = np.zeros(d, np.int64), np.full(d, cells)
        low[0], shape[0] = mine.start, mine.stop - mine.start
        # Lay whole tiles side by side, then crop.
        lag = (low + self.width // 2 - 1) % EDGE
        counts = -(-(lag + shape) // EDGE)
        laid = np.zeros((*counts, *[EDGE] * d))
        laid[tuple(((corners - low + lag) // EDGE).T)] = tiles.reshape(-1, *[EDGE] * d)
        joined = laid.transpose(np.arange(2 * d).reshape(2, d).T.ravel()).reshape(EDGE * counts)
        return joined[tuple(map(slice, lag, lag + shape))]
