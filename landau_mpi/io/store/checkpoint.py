"""Checkpoints: all that a run needs to go on, on any number of ranks.

The file has the case (TOML) in /case, the state (JSON) in /state, and the arrays under /arrays.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from landau_mpi.arrays import Array
from landau_mpi.errors import InputError, RunError
from landau_mpi.io.store.durable import PARTIAL_SUFFIX
from landau_mpi.io.store.integrity import array_checksum, check_seal, seal, seal_bytes
from landau_mpi.io.store.shared_file import open_hdf5, read_shared, write_shared
from landau_mpi.io.store.shares import Share
from landau_mpi.parallel import Ranks
from landau_mpi.version import __version__

FORMAT_VERSION = 3

_LATEST = "checkpoint.h5"
_PREVIOUS = "checkpoint.previous.h5"
_DAMAGED = "checkpoint.damaged.h5"
CHECKPOINT_FILES = (_LATEST, _PREVIOUS, _DAMAGED, _LATEST + PARTIAL_SUFFIX)


@dataclass(frozen=True)
class Checkpoint:
    """The stated case, a small state that JSON can hold, and this rank's share of each array.

    Arrays are float64 or int64, with one or two axes, and are spread along the last in rank order.
    """

    case: str
    state: dict[str, Any]
    arrays: dict[str, Array]


@dataclass(frozen=True)
class _Stored:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    checksum: int


def has_checkpoint(folder: Path) -> bool:
    return (folder / _LATEST).exists() or (folder / _PREVIOUS).exists()


def write_checkpoint(ranks: Ranks, folder: Path, checkpoint: Checkpoint) -> None:
    """Write the folder's checkpoint, and keep the one before. The state is that of rank 0."""
    arrays = checkpoint.arrays
    checksums = {name: array_checksum(ranks, array) for name, array in arrays.items()}
    texts = {
        "case": checkpoint.case.encode(),
        "state": json.dumps(checkpoint.state, default=lambda value: value.tolist()).encode(),
        "array_names": json.dumps(list(arrays)).encode(),
    }
    user_block = seal_bytes(len(arrays))
    extents = []

    def describe(file: Any) -> None:
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["software"] = np.bytes_(f"landau_mpi {__version__}")
        for name, text in texts.items():
            file[name] = np.bytes_(text)
        for name, checksum in checksums.items():
            dataset = file[f"arrays/{name}"]
            dataset.attrs["checksum"] = np.uint64(checksum)
            if dataset.size:
                start = dataset.id.get_offset()
                extents.append((start, start + dataset.nbytes))

    write_shared(
        ranks,
        folder / _LATEST,
        _shares(arrays),
        describe,
        extra_bytes=sum(map(len, texts.values())),
        user_block=user_block,
        finish=lambda path: seal(path, user_block, FORMAT_VERSION, extents),
        keep_as=folder / _PREVIOUS,
    )


def read_checkpoint(ranks: Ranks, folder: Path, warn: Callable[[str], None]) -> Checkpoint:
    """The newest sound checkpoint, with this rank's even share of each array.

    After falling back to the one before, the damaged file is renamed, so that the next write does
    not keep it in place of the sound one.
    """
    checkpoint, fault = _newest(ranks, folder)
    if fault is not None:
        if ranks.is_root:
            with suppress(OSError):
                (folder / _LATEST).replace(folder / _DAMAGED)
        ranks.barrier()
        warn(f"{fault}; falling back to the checkpoint before it, {_PREVIOUS}")
    return checkpoint


def _shares(arrays: dict[str, Array]) -> dict[str, Share]:
    return {f"arrays/{name}": Share(array, array.ndim - 1) for name, array in arrays.items()}


def _newest(ranks: Ranks, folder: Path) -> tuple[Checkpoint, RunError | None]:
    """The latest checkpoint, or the one before and why."""
    try:
        return _read(ranks, folder / _LATEST), None
    except RunError as error:
        fault = error.with_traceback(None)  # lets go of the arrays that were read
    try:
        return _read(ranks, folder / _PREVIOUS), fault
    except RunError as error:
        raise InputError(f"{folder} has no usable checkpoint: {fault}; {error}") from None


def _read(ranks: Ranks, path: Path) -> Checkpoint:
    case, state, stored = ranks.on_root(lambda: _contents(path))
    arrays = {
        name: np.empty((*array.shape[:-1], len(ranks.share(array.shape[-1]))), array.dtype)
        for name, array in stored.items()
    }
    read_shared(ranks, path, _shares(arrays))
    for name, array in arrays.items():
        if array_checksum(ranks, array) != stored[name].checksum:
            raise RunError(f"{path} is damaged: the checksum of {name} is wrong")
    return Checkpoint(case, state, arrays)


def _contents(path: Path) -> tuple[str, dict[str, Any], dict[str, _Stored]]:
    """The case, the state and a description of the arrays, all verified."""
    try:
        check_seal(path, FORMAT_VERSION)
        with open_hdf5(path) as file:
            stored = {}
            for name in json.loads(file["array_names"][()]):
                dataset = file[f"arrays/{name}"]
                stored[name] = _Stored(dataset.shape, dataset.dtype, int(dataset.attrs["checksum"]))
            return file["case"][()].decode(), json.loads(file["state"][()]), stored
    except FileNotFoundError:
        raise RunError(f"{path} is missing") from None
    except OSError as error:
        raise RunError(f"cannot read {path}: {error.strerror or error}") from None
