"""The datasets of HDF5 files, left on disk. No file stays open between reads."""

import fcntl
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.errors import InputError
from landau_mpi.io.readers.stored import StoredArray
from landau_mpi.io.store.shared_file import open_hdf5
from landau_mpi.io.text import opened


@contextmanager
def hdf5_file(path: Path) -> Iterator[Any]:
    """The file, open for reading. What it lacks or garbles becomes an `InputError`."""
    # A program that is writing the file holds its lock, where the file system has locks.
    with opened(path) as raw, suppress(OSError):
        try:
            fcntl.flock(raw, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{path} is still being written: close it, or wait") from None
    try:
        with open_hdf5(path) as file:
            yield file
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged, incomplete or still being written: {error}") from None


@dataclass(frozen=True)
class Dataset:
    """A dataset times `scale`. Axis a of this array is axis `order[a]` of the stored one.

    `written` is the share of its values that the file holds; HDF5 makes up zeros for the rest.
    """

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    order: tuple[int, ...]
    scale: float
    written: float

    def __getitem__(self, rows: slice) -> Any:
        index = tuple(rows if axis == self.order[0] else slice(None) for axis in sorted(self.order))
        with hdf5_file(self.path) as file:
            try:
                values = file[self.name][index].transpose(self.order)
            except OSError:
                _require_filters(self.path, file[self.name])
                raise
        return values if self.scale == 1 else values * np.float64(self.scale)


def stored_dataset(
    path: Path, dataset: Any, order: tuple[int, ...] | None = None, scale: float = 1
) -> Dataset:
    order = order or tuple(range(dataset.ndim))
    shape = tuple(dataset.shape[axis] for axis in order)
    return Dataset(path, dataset.name, shape, dataset.dtype, order, scale, _written(dataset))


def _written(dataset: Any) -> float:
    if dataset.is_virtual or not dataset.size:
        return 1.0
    if dataset.chunks is None:
        return float(dataset.id.get_storage_size() > 0)
    counts = (-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True))
    return float(dataset.id.get_num_chunks() / math.prod(counts))


def _require_filters(path: Path, dataset: Any) -> None:
    from h5py import h5z

    creation = dataset.id.get_create_plist()
    for code, _, _, name in map(creation.get_filter, range(creation.get_nfilters())):
        if not h5z.filter_avail(code):
            raise InputError(
                f"{path}, {dataset.name} is compressed with the filter {code} "
                f"({name.decode(errors='replace')[:20] or 'unnamed'}), which this HDF5 lacks: "
                "pip install hdf5plugin, and set HDF5_PLUGIN_PATH to its hdf5plugin.PLUGIN_PATH"
            )


def hdf5_arrays(path: Path) -> dict[str, StoredArray]:
    """The datasets at the top of a file, or in the only group there."""
    with hdf5_file(path) as file:
        members = dict(file)
        while len(members) == 1 and not is_dataset(group := next(iter(members.values()))):
            members = dict(group)
        return {
            name: stored_dataset(path, member)
            for name, member in members.items()
            if is_dataset(member)
        }


def is_dataset(member: Any) -> bool:
    return hasattr(member, "shape")
