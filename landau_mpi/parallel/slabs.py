"""A dense grid split among ranks by planes of its first axis."""

from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Array, Floats, NodeBox, aligned_zeros, even_slices, overlap, within
from landau_mpi.parallel.ranks import Ranks


def transpose(ranks: Ranks, array: Array, split: int, join: int, length: int) -> Array:
    """Trade a share of axis `join`, whose whole length is given, for a share of axis `split`."""
    if ranks.size == 1:
        return array
    lead = (slice(None),) * split
    pieces = [array[(*lead, share)] for share in even_slices(array.shape[split], ranks.size)]
    shapes = np.tile(pieces[ranks.rank].shape, (ranks.size, 1))
    shapes[:, join] = [share.stop - share.start for share in even_slices(length, ranks.size)]
    return np.concatenate(ranks.exchange(pieces, shapes), axis=join)


def joined(ranks: Ranks, slab: Array, planes: int) -> Array:
    """The whole grid of so many planes, on every rank, from each one's even share."""
    shapes = [(len(range(planes)[s]), *slab.shape[1:]) for s in even_slices(planes, ranks.size)]
    return np.concatenate(ranks.exchange([slab] * ranks.size, shapes)) if ranks.size > 1 else slab


class _Side:
    """This rank's box: its shape, and its parts in this rank's `own` other box and in `others`."""

    def __init__(self, rank: int, box: NodeBox, others: Sequence[NodeBox]) -> None:
        self.shape, start, stop = tuple(map(len, box)), box[0].start, box[0].stop
        # Of many ranks, few share a plane with this one.
        near = (k for k, (own, *_) in enumerate(others) if own.start < stop and start < own.stop)
        common = {k: tuple(map(overlap, box, others[k])) for k in near}
        parts = {k: within(part, box) for k, part in common.items() if all(part)}
        self.own = parts.pop(rank, (slice(0),) * len(box))
        self.others = list(parts.items())


class Patches:
    """The way between each rank's patch of a grid and its slab, which has whole planes.

    Patches may overlap, and so may slabs. Only ranks whose boxes meet send each other anything.
    """

    def __init__(
        self, ranks: Ranks, grid: NodeBox, patches: Sequence[NodeBox], planes: Sequence[range]
    ) -> None:
        self._ranks, slabs = ranks, [(own, *grid[1:]) for own in planes]
        self._patch = _Side(ranks.rank, patches[ranks.rank], slabs)
        self._slab = _Side(ranks.rank, slabs[ranks.rank], patches)

    def add_into_slab(self, patch: Floats) -> Floats:
        """This rank's planes of the sum of all patches. It may overwrite the patch."""
        return self._sum(patch, self._patch, self._slab)

    def add_into_patch(self, slab: Floats) -> Floats:
        """This rank's box of the sum of all slabs. It may overwrite the slab."""
        return self._sum(slab, self._slab, self._patch)

    def _sum(self, values: Floats, given: _Side, wanted: _Side) -> Floats:
        channels = values.shape[len(wanted.shape) :]
        sums = own = values[given.own]
        if own.shape != wanted.shape + channels or not own.flags.c_contiguous:
            sums = aligned_zeros(*wanted.shape, *channels)
            sums[wanted.own] = own
        if self._ranks.size == 1:
            return sums
        places = [(rank, sums[part]) for rank, part in wanted.others]
        arrived = self._ranks.pass_pieces(
            [(rank, values[part]) for rank, part in given.others],
            [(rank, place.shape) for rank, place in places],
        )
        for (_, place), piece in zip(places, arrived, strict=True):
            place += piece
        return sums


class RelayedPatches:
    """As `Patches`, by way of one owner for each plane.

    On many ranks, each patch meets many slabs, and would else go to every one of them.
    """

    def __init__(
        self, ranks: Ranks, grid: NodeBox, patches: Sequence[NodeBox], planes: Sequence[range]
    ) -> None:
        owned = [grid[0][share] for share in even_slices(len(grid[0]), ranks.size)]
        self._patches = Patches(ranks, grid, patches, owned)
        self._slabs = Patches(ranks, grid, [(own, *grid[1:]) for own in planes], owned)

    def add_into_slab(self, patch: Floats) -> Floats:
        return self._slabs.add_into_patch(self._patches.add_into_slab(patch))

    def add_into_patch(self, slab: Floats) -> Floats:
        return self._patches.add_into_patch(self._slabs.add_into_slab(slab))
