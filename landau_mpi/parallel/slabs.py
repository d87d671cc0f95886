"""A dense grid split among ranks by planes of its first axis."""

from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Array, Floats, aligned_zeros, even_cuts, even_slices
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

    `boxes` is (ranks, 2, d). Arrays have the grid's axes, and may have one more for channels. Slabs
    are even shares of the planes unless they are given, and then they may overlap.
    """

    def __init__(
        self,
        ranks: Ranks,
        shape: Sequence[int],
        boxes: Sequence[Sequence[Sequence[int]]],
        slabs: Sequence[slice] | None = None,
    ) -> None:
        self._ranks, self._shape, self._boxes = ranks, tuple(shape), boxes
        self._slabs = slabs or even_slices(shape[0], ranks.size)
        self.own_shape = tuple(high - low for low, high in zip(*boxes[ranks.rank], strict=True))
        self._is_alone = ranks.size == 1 and self.own_shape == self._shape

    def add_into_slab(self, patch: Floats) -> Floats:
        """This rank's planes of the sum of all patches. It may be the patch itself."""
        if self._is_alone:
            return patch
        me, everyone = self._ranks.rank, range(self._ranks.size)
        planes = self._slabs[me].stop - self._slabs[me].start
        slab = aligned_zeros(planes, *self._shape[1:], *patch.shape[len(self._shape) :])
        pieces = [patch[self._in_patch(me, rank)] for rank in everyone]
        self._add(pieces, [slab[self._in_slab(rank, me)] for rank in everyone])
        return slab

    def add_into_patch(self, slab: Floats) -> Floats:
        """This rank's box of the sum of all slabs. It may be the slab itself."""
        if self._is_alone:
            return slab
        me, everyone = self._ranks.rank, range(self._ranks.size)
        patch = aligned_zeros(*self.own_shape, *slab.shape[len(self._shape) :])
        pieces = [slab[self._in_slab(rank, me)] for rank in everyone]
        self._add(pieces, [patch[self._in_patch(me, rank)] for rank in everyone])
        return patch

    def _add(self, pieces: list[Floats], places: list[Floats]) -> None:
        """Send a piece to each rank, and add what each sends to its place."""
        arrived = self._ranks.exchange(pieces, [place.shape for place in places])
        for place, piece in zip(places, arrived, strict=True):
            place += piece

    def _overlap(self, patch_rank: int, slab_rank: int, offset: int) -> slice:
        (low, high), planes = self._boxes[patch_rank], self._slabs[slab_rank]
        start, stop = max(low[0], planes.start), min(high[0], planes.stop)
        return slice(start - offset, stop - offset) if start < stop else slice(0, 0)

    def _in_patch(self, patch_rank: int, slab_rank: int) -> slice:
        return self._overlap(patch_rank, slab_rank, self._boxes[patch_rank][0][0])

    def _in_slab(self, patch_rank: int, slab_rank: int) -> tuple[slice, ...]:
        low, high = self._boxes[patch_rank]
        planes = self._overlap(patch_rank, slab_rank, self._slabs[slab_rank].start)
        return planes, *map(slice, low[1:], high[1:])
