"""Putting a file in place so that a kill or a power cut leaves either the old one or the new."""

import errno
import glob
import os
from pathlib import Path

PARTIAL_SUFFIX = ".partial"

_NOT_SUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP)


def partial_name(path: Path) -> Path:
    return path.with_name(path.name + PARTIAL_SUFFIX)


def discard_partial(path: Path) -> None:
    """Remove an unfinished `path`, and the lock files that a killed Open MPI leaves beside it."""
    partial = partial_name(path)
    partial.unlink(missing_ok=True)
    for pattern in (".locktest.*", "-*.lock"):
        for leftover in path.parent.glob(glob.escape(partial.name) + pattern):
            leftover.unlink(missing_ok=True)


def reserve(path: Path, start: bytes, size: int) -> None:
    """Create a file that begins with `start` and owns `size` bytes of the disk."""
    # Where the file system has no fallocate, glibc stands in for it, and reads the file to do so.
    with path.open("w+b") as file:
        file.write(start)
        file.flush()
        if hasattr(os, "posix_fallocate"):
            try:
                os.posix_fallocate(file.fileno(), 0, size)
            except OSError as error:
                if error.errno not in _NOT_SUPPORTED:
                    raise


def sync(path: Path) -> None:
    """Wait until a file, or the list of a folder's files, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _NOT_SUPPORTED:
            raise
    finally:
        os.close(descriptor)


def rename(source: Path, target: Path, keep_as: Path | None = None) -> None:
    """Move a synced file to `target`, and what was there to `keep_as`."""
    if keep_as is not None and target.exists():
        target.replace(keep_as)
    source.replace(target)
    sync(target.parent)
