"""HDF5 files whose large arrays are spread over the ranks.

Where they can, all ranks read and write collectively, through the mpio driver. Otherwise the same
blocks pass through rank 0, one at a time, and no other rank imports h5py. Either way rank 0 alone
lays out the file, so the result is the same.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

from landau_mpi.errors import RunError
from landau_mpi.io.store.durable import discard_partial, partial_name, rename, reserve, sync
from landau_mpi.io.store.route import reason_for_root
from landau_mpi.io.store.shares import (
    DatasetSplit,
    Faults,
    Share,
    check_written,
    move_collectively,
    move_through_root,
)
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.world import mpi_module

# Generous room for the groups and attributes that go with one dataset.
_METADATA_BYTES = 16 << 10


def open_hdf5(path: Path, writing: bool = False, comm: Any = None) -> Any:
    """Open an existing file with h5py: on this process, or on all of `comm` through mpio."""
    import h5py

    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_libver_bounds(h5py.h5f.LIBVER_EARLIEST, h5py.h5f.LIBVER_V110)
    # Many NFS mounts refuse locks, and a finished file never changes.
    access.set_file_locking(False, True)
    # A buffered write would fail only on closing, which HDF5 answers with a crash at exit.
    access.set_sieve_buf_size(0)
    if comm is not None:
        access.set_fapl_mpio(comm, mpi_module().INFO_NULL)
    elif not writing:
        # The default driver refuses a file that the user's program has open too, with a lock.
        access.set_fapl_stdio()
    mode = h5py.h5f.ACC_RDWR if writing else h5py.h5f.ACC_RDONLY
    return h5py.File(h5py.h5f.open(bytes(path), mode, access))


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
    faults = Faults(ranks, f"cannot write {path}")
    layouts = {name: DatasetSplit.of(ranks, share) for name, share in shares.items()}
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
    """Fill each share, a contiguous array, from the dataset of its name."""
    assert all(share.values.flags.c_contiguous for share in shares.values())
    layouts = {name: DatasetSplit.of(ranks, share) for name, share in shares.items()}
    _transfer(ranks, path, shares, layouts, Faults(ranks, f"cannot read {path}"), writing=False)


def _lay_out(
    path: Path,
    layouts: Mapping[str, DatasetSplit],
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

    with open_hdf5(path, writing=True) as file:
        for name, layout in layouts.items():
            creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            creation.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            file.create_dataset(name, layout.shape, layout.dtype, dcpl=creation)
        describe(file)


def _transfer(
    ranks: Ranks,
    path: Path,
    shares: Mapping[str, Share],
    layouts: Mapping[str, DatasetSplit],
    faults: Faults,
    writing: bool,
) -> None:
    collective = reason_for_root(ranks, path) is None
    file = None
    if collective or ranks.is_root:
        with faults.noted():
            file = open_hdf5(path, writing, ranks.comm if collective else None)
    faults.raise_together()

    for name, share in shares.items():
        dataset = None if file is None else file[name]
        if collective:
            move_collectively(ranks, dataset, share.values, layouts[name], writing)
        else:
            move_through_root(ranks, dataset, share.values, layouts[name], faults, writing)
    if file is not None:
        with faults.noted():
            file.close()
    faults.raise_together()

    if collective and writing:
        with faults.noted():
            sync(path)  # every node has a cache of its own
            with open_hdf5(path) as written:
                for name, share in shares.items():
                    check_written(ranks, written[name], share.values, layouts[name])
        faults.raise_together()
