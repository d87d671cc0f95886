"""HDF5 files whose large arrays are spread over the ranks.

With a parallel h5py all ranks read and write collectively, through the mpio driver. With a serial
one the same blocks pass through rank 0, one at a time, and no other rank imports h5py. Either way
rank 0 alone lays out the file, so the result is the same.
"""

import ctypes
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from landau_mpi.errors import RunError
from landau_mpi.io.durable import discard_partial, partial_name, rename, reserve, sync
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.world import mpi_module

BLOCK_BYTES = 4 << 20

# Generous room for the groups and attributes that go with one dataset.
_METADATA_BYTES = 16 << 10


@dataclass(frozen=True)
class Share:
    """This rank's part of an array. The parts follow each other along `axis`, in rank order."""

    values: NDArray[Any]
    axis: int = 0


@cache
def parallel_hdf5() -> bool:
    """Whether h5py has the mpio driver, and is linked to the very MPI library that mpi4py is."""
    import h5py

    if not h5py.get_config().mpi or (mpi := mpi_module()) is None:
        return False
    return _address_of_mpi(h5py.h5.__file__) == _address_of_mpi(mpi.__file__)


def open_hdf5(path: Path, mode: str = "r", **options: Any) -> Any:
    """An h5py file without a lock: many NFS mounts refuse them, and finished files never change."""
    import h5py

    return h5py.File(path, mode, locking=False, **options)


def write_shared(
    ranks: Ranks,
    path: Path,
    shares: Mapping[str, Share],
    describe: Callable[[Any], None],
    *,
    extra_bytes: int = 0,
    user_block: int = 0,
    finish: Callable[[Path], None] = lambda _: None,
    keep_as: Path | None = None,
) -> None:
    """Write a dataset for each share. The file appears whole and synced, or not at all.

    On rank 0, `describe` adds attributes and about `extra_bytes` of other data to the open file,
    and `finish` may fill the user block of the closed one. A file that is already at `path` is
    replaced, or moved to `keep_as`.
    """
    partial = partial_name(path)
    faults = _Faults(ranks, f"cannot write {path}")
    layouts = {name: _Layout.of(ranks, share) for name, share in shares.items()}
    try:
        if ranks.is_root:
            with faults.noted():
                path.parent.mkdir(parents=True, exist_ok=True)
                discard_partial(path)
                _lay_out(partial, layouts, describe, extra_bytes, user_block)
        faults.raise_together()
        _transfer(ranks, partial, shares, layouts, faults, writing=True)
        if ranks.is_root:
            with faults.noted():
                finish(partial)
                sync(partial)
                rename(partial, path, keep_as)
        faults.raise_together()
    except RunError:
        if ranks.is_root:
            with suppress(OSError):
                discard_partial(path)
        raise


def read_shared(ranks: Ranks, path: Path, shares: Mapping[str, Share]) -> None:
    """Fill each share from the dataset of its name."""
    layouts = {name: _Layout.of(ranks, share) for name, share in shares.items()}
    _transfer(ranks, path, shares, layouts, _Faults(ranks, f"cannot read {path}"), writing=False)


class _Faults:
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
class _Layout:
    """A whole dataset, and the stretch of its axis that each rank holds."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    axis: int
    stretches: list[range]

    @classmethod
    def of(cls, ranks: Ranks, share: Share) -> "_Layout":
        shapes = ranks.stack(share.values.shape)
        bounds = list(accumulate(shapes[:, share.axis].tolist(), initial=0))
        shape = shapes.max(axis=0).tolist()
        shape[share.axis] = bounds[-1]
        stretches = [range(*pair) for pair in pairwise(bounds)]
        return cls(tuple(shape), share.values.dtype, share.axis, stretches)

    @property
    def bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def blocks(self, rank: int) -> list[range]:
        if self.bytes == 0:
            return []
        length = max(1, BLOCK_BYTES * self.shape[self.axis] // self.bytes)
        stretch = self.stretches[rank]
        return [stretch[start : start + length] for start in range(0, len(stretch), length)]

    def block_shape(self, block: range) -> tuple[int, ...]:
        return (*self.shape[: self.axis], len(block), *self.shape[self.axis + 1 :])

    def index(self, block: range, first: int = 0) -> tuple[slice, ...]:
        return (*[slice(None)] * self.axis, slice(block.start - first, block.stop - first))


def _address_of_mpi(extension: str) -> int | None:
    """Where a function of MPI lies, in the library that an extension module depends on."""
    function = getattr(ctypes.CDLL(extension), "MPI_Get_library_version", None)
    return ctypes.cast(function, ctypes.c_void_p).value if function else None


def _lay_out(
    path: Path,
    layouts: Mapping[str, _Layout],
    describe: Callable[[Any], None],
    extra_bytes: int,
    user_block: int,
) -> None:
    """Create the file at its full size, with all but the values of the shares."""
    import h5py

    # HDF5 cannot even close a file on a full disk, so it only gets space that is already ours.
    data_bytes = sum(layout.bytes for layout in layouts.values())
    size = user_block + data_bytes + extra_bytes + _METADATA_BYTES * (len(layouts) + 1)
    empty = BytesIO()
    h5py.File(empty, "w", userblock_size=user_block).close()
    reserve(path, empty.getvalue(), size)

    with open_hdf5(path, "r+", libver=("earliest", "v110")) as file:
        for name, layout in layouts.items():
            creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            file.create_dataset(name, layout.shape, layout.dtype, dcpl=creation, fill_time="never")
        describe(file)


def _transfer(
    ranks: Ranks,
    path: Path,
    shares: Mapping[str, Share],
    layouts: Mapping[str, _Layout],
    faults: _Faults,
    writing: bool,
) -> None:
    collective = ranks.size > 1 and ranks.on_root(parallel_hdf5)
    options = {"driver": "mpio", "comm": ranks.comm} if collective else {}
    file = None
    if collective or ranks.is_root:
        with faults.noted():
            file = open_hdf5(path, "r+" if writing else "r", **options)
    faults.raise_together()

    move = _move_collectively if collective else _move_through_root
    for name, share in shares.items():
        dataset = None if file is None else file[name]
        move(ranks, dataset, share.values, layouts[name], faults, writing)

    if file is not None:
        if collective and writing:
            with faults.noted():
                file.flush()  # every node syncs its own cache
        with faults.noted():
            file.close()
    faults.raise_together()


def _move_collectively(
    ranks: Ranks, dataset: Any, mine: NDArray[Any], layout: _Layout, faults: _Faults, writing: bool
) -> None:
    import h5py

    mode = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    mode.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    first = layout.stretches[ranks.rank].start
    blocks = layout.blocks(ranks.rank)
    rounds = max(len(layout.blocks(rank)) for rank in range(ranks.size))
    # A rank that has run out of blocks must still take part. h5py's indexing would skip the call.
    for block in blocks + [range(first, first)] * (rounds - len(blocks)):
        part = mine[layout.index(block, first)]
        buffer = np.ascontiguousarray(part)
        in_memory, in_file = h5py.h5s.create_simple(buffer.shape), dataset.id.get_space()
        if block:
            corner = tuple(block.start * (axis == layout.axis) for axis in range(mine.ndim))
            in_file.select_hyperslab(corner, buffer.shape)
        else:
            in_memory.select_none()
            in_file.select_none()
        with faults.noted():
            (dataset.id.write if writing else dataset.id.read)(
                in_memory, in_file, buffer, dxpl=mode
            )
        if not writing:
            part[...] = buffer


def _move_through_root(
    ranks: Ranks, dataset: Any, mine: NDArray[Any], layout: _Layout, faults: _Faults, writing: bool
) -> None:
    first = layout.stretches[ranks.rank].start
    for owner in range(ranks.size) if ranks.is_root else [ranks.rank]:
        for block in layout.blocks(owner):
            buffer = np.empty(layout.block_shape(block), layout.dtype)
            if writing:
                if ranks.rank == owner:
                    buffer[...] = mine[layout.index(block, first)]
                _pass(ranks, buffer, owner, 0)
                if ranks.is_root:
                    with faults.noted():
                        dataset[layout.index(block)] = buffer
            else:
                if ranks.is_root:
                    with faults.noted():
                        dataset.read_direct(buffer, layout.index(block))
                _pass(ranks, buffer, 0, owner)
                if ranks.rank == owner:
                    mine[layout.index(block, first)] = buffer
            del buffer  # before the next one is allocated


def _pass(ranks: Ranks, buffer: NDArray[Any], source: int, destination: int) -> None:
    if source == destination:
        return
    if ranks.rank == source:
        ranks.start(sends=[(destination, buffer)]).wait()
    else:
        ranks.start(receives=[(source, buffer)]).wait()
