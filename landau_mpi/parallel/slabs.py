"""A dense grid split among ranks by planes of its first axis."""

from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Array, Floats, Integers, even_cuts, even_slices
from landau_mpi.parallel.ranks import Ranks


def transpose(ranks: Ranks, array: Array, split: int, join: int, length: int) -> Array:
    """Trade a share of axis `join`, whose whole length is given, for a share of axis `split`."""
    if ranks.size == 1:
        return array
    lead = (slice(None),) * split
    pieces = [array[(*lead, share)] for share in even_slices(array.shape[split], ranks.size)]
    shapes = np.tile(pieces[ranks.rank].shape, (ranks.size, 1))
    shapes[:, join] = np.diff(even_cuts(length, ranks.size))
    return np.concatenate(ranks.exchange(pieces, shapes), axis=join)


class Patches:
    """Each rank's box low ≤ index < high of a grid, and the way between boxes and slabs.

    `boxes` is (ranks, 2, d). Arrays have the grid's axes, then one for channels. With
    `channels_first`, each channel is nevertheless one block of memory.
    """

    def __init__(
        self, ranks: Ranks, shape: Sequence[int], boxes: Integers, channels_first: bool = False
    ) -> None:
        self._channels_first = channels_first
        self._ranks, self._shape, self._boxes = ranks, tuple(shape), boxes
        self._planes = even_slices(shape[0], ranks.size)

    def add_into_slab(self, patch: Floats) -> Floats:
        """This rank's planes of the sum of all patches. It may be the patch itself."""
        me, everyone, channels = self._ranks.rank, range(self._ranks.size), patch.shape[-1]
        if self._ranks.size == 1 and patch.shape[:-1] == self._shape:
            return patch
        pieces = [patch[self._in_patch(me, rank)] for rank in everyone]
        planes = self._planes[me].stop - self._planes[me].start
        slab = np.zeros_like(patch, shape=(planes, *self._shape[1:], channels))
        places = [slab[self._in_slab(rank, me)] for rank in everyone]
        for place, piece in zip(places, self._exchange(pieces, places), strict=True):
            place += piece
        return slab

    def cut_from_slab(self, slab: Floats, patch: Floats | None = None) -> Floats:
        """This rank's patch, in the given array if any. It may be the slab itself."""
        me, everyone = self._ranks.rank, range(self._ranks.size)
        shape = (*np.diff(self._boxes[me], axis=0)[0].tolist(), slab.shape[-1])
        if slab is patch or (patch is None and self._ranks.size == 1 and shape == slab.shape):
            return slab
        patch = np.empty(shape) if patch is None else patch
        pieces = [slab[self._in_slab(rank, me)] for rank in everyone]
        places = [patch[self._in_patch(me, rank)] for rank in everyone]
        return np.concatenate(self._exchange(pieces, places), out=patch)

    def _exchange(self, pieces: list[Floats], places: list[Floats]) -> list[Floats]:
        """What will fill the places. Values travel in the order in which they lie in memory."""
        d = len(self._shape)
        axes = (d, *range(d)) if self._channels_first else tuple(range(d + 1))
        shapes = [place.transpose(axes).shape for place in places]
        arrived = self._ranks.exchange([piece.transpose(axes) for piece in pieces], shapes)
        return [piece.transpose(np.argsort(axes)) for piece in arrived]

    def _overlap(self, patch_rank: int, slab_rank: int, offset: int) -> slice:
        (low, high), planes = self._boxes[patch_rank, :, 0], self._planes[slab_rank]
        start, stop = max(low, planes.start), min(high, planes.stop)
        return slice(start - offset, stop - offset) if start < stop else slice(0, 0)

    def _in_patch(self, patch_rank: int, slab_rank: int) -> slice:
        return self._overlap(patch_rank, slab_rank, self._boxes[patch_rank, 0, 0])

    def _in_slab(self, patch_rank: int, slab_rank: int) -> tuple[slice, ...]:
        across = (slice(low, high) for low, high in self._boxes[patch_rank, :, 1:].T)
        return self._overlap(patch_rank, slab_rank, self._planes[slab_rank].start), *across
