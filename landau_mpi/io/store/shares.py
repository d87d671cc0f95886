"""Moving the ranks' shares of an array to or from an open HDF5 dataset, a block at a time."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from landau_mpi.arrays import Array
from landau_mpi.errors import RunError
from landau_mpi.parallel import Ranks

BLOCK_BYTES = 4 << 20


@dataclass(frozen=True)
class Share:
    """This rank's part of an array. The parts follow each other along `axis`, in rank order."""

    values: Array
    axis: int = 0


class Faults:
    """A rank that fails keeps to the pattern of messages, until all ranks can stop together."""

    def __init__(self, ranks: Ranks, task: str) -> None:
        self._ranks = ranks
        self._task = task
        self._first: RunError | None = None

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            cause = getattr(error, "strerror", None) or error
            self._first = self._first or RunError(f"{self._task}: {cause}")

    def raise_together(self) -> None:
        with self._ranks.together():
            if self._first is not None:
                raise self._first


@dataclass(frozen=True)
class _Block:
    """Adjacent values: a piece of the shared axis, in one row of the axes before it."""

    row: tuple[int, ...]
    piece: range
    shape: tuple[int, ...]

    def index(self, first: int = 0) -> tuple[int | slice, ...]:
        """The block's place in an array that starts at `first` along the shared axis."""
        return (*self.row, slice(self.piece.start - first, self.piece.stop - first))


@dataclass(frozen=True)
class DatasetSplit:
    """A whole dataset, and the stretch of its axis that each rank holds."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    axis: int
    stretches: list[range]

    @classmethod
    def of(cls, ranks: Ranks, share: Share) -> "DatasetSplit":
        shapes = ranks.stack(share.values.shape)
        bounds = list(accumulate(shapes[:, share.axis].tolist(), initial=0))
        shape = shapes.max(axis=0).tolist()
        shape[share.axis] = bounds[-1]
        stretches = [range(*pair) for pair in pairwise(bounds)]
        return cls(tuple(shape), share.values.dtype, share.axis, stretches)

    @property
    def bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def blocks(self, rank: int) -> list[_Block]:
        if self.bytes == 0:
            return []
        trailing = self.shape[self.axis + 1 :]
        length = max(1, BLOCK_BYTES // (math.prod(trailing) * self.dtype.itemsize))
        stretch = self.stretches[rank]
        pieces = [stretch[start : start + length] for start in range(0, len(stretch), length)]
        return [
            _Block(row, piece, (len(piece), *trailing))
            for row in np.ndindex(self.shape[: self.axis])
            for piece in pieces
        ]


def move_collectively(
    ranks: Ranks, dataset: Any, mine: Array, layout: DatasetSplit, writing: bool
) -> None:
    """Write or read this rank's share of a dataset that all ranks have open.

    A failure here strands other ranks inside HDF5, where no agreement reaches them, and makes
    closing the file hang. So its OSError is left to propagate, and must end in an abort.
    """
    import h5py

    mode = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    mode.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    move = dataset.id.write if writing else dataset.id.read
    first = layout.stretches[ranks.rank].start
    blocks = layout.blocks(ranks.rank)
    for block in blocks:
        buffer = np.ascontiguousarray(mine[block.index(first)])
        in_file = dataset.id.get_space()
        corner = (*block.row, block.piece.start) + (0,) * (buffer.ndim - 1)
        in_file.select_hyperslab(corner, (1,) * len(block.row) + block.shape)
        move(h5py.h5s.create_simple(block.shape), in_file, buffer, dxpl=mode)

    # A rank that has run out of blocks must still take part. h5py's indexing would skip the call.
    nothing = dataset.id.get_space()
    nothing.select_none()
    for _ in range(max(len(layout.blocks(rank)) for rank in range(ranks.size)) - len(blocks)):
        move(nothing, nothing, np.empty(1, layout.dtype), dxpl=mode)


def check_written(ranks: Ranks, dataset: Any, mine: Array, layout: DatasetSplit) -> None:
    """Read this rank's share back. Open MPI 4 reports success for a write that fell short."""
    first = layout.stretches[ranks.rank].start
    bits = f"u{mine.itemsize}"
    for block in layout.blocks(ranks.rank):
        difference = dataset[block.index()].view(bits)
        difference ^= mine[block.index(first)].view(bits)
        if difference.any():
            raise OSError("the file does not hold what was written; is the disk full?")
        del difference  # before the next one is allocated


def move_through_root(
    ranks: Ranks, dataset: Any, mine: Array, layout: DatasetSplit, faults: Faults, writing: bool
) -> None:
    """Write or read this rank's share of a dataset that only rank 0 has open."""
    first = layout.stretches[ranks.rank].start
    for owner in range(ranks.size) if ranks.is_root else [ranks.rank]:
        for block in layout.blocks(owner):
            if ranks.rank == owner:
                buffer = np.ascontiguousarray(mine[block.index(first)])
            else:
                buffer = np.empty(block.shape, layout.dtype)
            if writing:
                _pass(ranks, buffer, owner, 0)
            if ranks.is_root:
                with faults.noted():
                    if writing:
                        dataset[block.index()] = buffer
                    else:
                        dataset.read_direct(buffer, block.index())
            if not writing:
                _pass(ranks, buffer, 0, owner)
            del buffer  # before the next one is allocated


def _pass(ranks: Ranks, buffer: Array, source: int, destination: int) -> None:
    if source == destination:
        return
    if ranks.rank == source:
        ranks.start(sends=[(destination, buffer)]).wait()
    else:
        ranks.start(receives=[(source, buffer)]).wait()
