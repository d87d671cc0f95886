"""A dense grid split among ranks by planes of its first axis."""

from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Array, Floats, Integers, even_slices
from landau_mpi.parallel.ranks import Ranks


def transpose(ranks: Ranks, array: Array, split: int, join: int) -> Array:
    """Trade a share of axis `join` for a share of axis `split`."""
    if ranks.size == 1:
        return array
    lead = (slice(None),) * split
    pieces = [array[(*lead, share)] for share in even_slices(array.shape[split], ranks.size)]
    return np.concatenate(ranks.exchange(pieces), axis=join)


class Patches:
    """Each rank's box low ≤ index < high of a grid, and the way between boxes and slabs.

    Arrays have the grid's axes, then one for channels.
    """

    def __init__(self, ranks: Ranks, shape: Sequence[int], low: Integers, high: Integers) -> None:
        self._ranks = ranks
        self._shape = tuple(shape)
        self._boxes = ranks.stack([low, high])
        self._planes = even_slices(shape[0], ranks.size)

    def add_into_slab(self, patch: Floats) -> Floats:
        """This rank's planes of the sum of all patches."""
        me = self._ranks.rank
        pieces = [patch[self._in_patch(me, rank)] for rank in range(self._ranks.size)]
        planes = self._planes[me].stop - self._planes[me].start
        slab = np.zeros((planes, *self._shape[1:], patch.shape[-1]))
        for rank, piece in enumerate(self._ranks.exchange(pieces)):
            slab[self._in_slab(rank, me)] += piece
        return slab

    def cut_from_slab(self, slab: Floats, patch: Floats) -> None:
        """Fill this rank's patch from the slabs of all."""
        me = self._ranks.rank
        pieces = [slab[self._in_slab(rank, me)] for rank in range(self._ranks.size)]
        np.concatenate(self._ranks.exchange(pieces), out=patch)

    def _overlap(self, patch_rank: int, slab_rank: int, offset: int) -> slice:
        (low, high), planes = self._boxes[patch_rank, :, 0], self._planes[slab_rank]
        start, stop = max(low, planes.start), min(high, planes.stop)
        return slice(start - offset, stop - offset) if start < stop else slice(0, 0)

    def _in_patch(self, patch_rank: int, slab_rank: int) -> slice:
        return self._overlap(patch_rank, slab_rank, self._boxes[patch_rank, 0, 0])

    def _in_slab(self, patch_rank: int, slab_rank: int) -> tuple[slice, ...]:
        across = (slice(low, high) for low, high in self._boxes[patch_rank, :, 1:].T)
        return self._overlap(patch_rank, slab_rank, self._planes[slab_rank].start), *across
