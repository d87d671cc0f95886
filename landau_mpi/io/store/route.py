"""Whether the ranks open a file together through MPI-IO, or its data pass through rank 0."""

import ctypes
import errno
import fcntl
import os
from functools import cache
from pathlib import Path

from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.world import mpi_module

ROUTE_VARIABLE = "LANDAU_MPI_HDF5"


@cache
def parallel_hdf5() -> bool:
    """Whether h5py has the mpio driver, and is linked to the very MPI library that mpi4py is."""
    import h5py

    if not h5py.get_config().mpi or (mpi := mpi_module()) is None:
        return False
    return _address_of_mpi(h5py.defs.__file__) == _address_of_mpi(mpi.__file__)


def serial_is_asked_for() -> bool:
    setting = os.environ.get(ROUTE_VARIABLE) or "auto"
    if setting.lower() not in ("auto", "serial"):
        raise InputError(f"{ROUTE_VARIABLE} is {setting!r:.40}, but must be auto or serial")
    return setting.lower() == "serial"


def reason_for_root(ranks: Ranks, path: Path) -> str | None:
    """Why an existing file's data must pass through rank 0, if they must. Collective.

    MPI-IO aborts or hangs on what is tried here, so it cannot be left to find out.
    """
    if ranks.size == 1:
        return "there is one rank"
    if reason := ranks.on_root(_standing_reason):
        return reason
    if not all(seen_by(ranks, path)):
        return "not every host sees the folder"
    return None if all(ranks.gather_all(_can_lock(path))) else "the file system has no locks"


def seen_by(ranks: Ranks, path: Path) -> list[bool]:
    """For each rank, whether it finds rank 0's file there, rather than none or a namesake."""
    marks = ranks.gather_all(_mark(path))
    return [mark is not None and mark == marks[0] for mark in marks]


def _standing_reason() -> str | None:
    if serial_is_asked_for():
        return f"{ROUTE_VARIABLE} is serial"
    return None if parallel_hdf5() else "h5py is serial"


def _mark(path: Path) -> tuple[int, int, int] | None:
    try:
        # Opening makes NFS ask the server.
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_ino, status.st_size, int(status.st_mtime)


def _can_lock(path: Path) -> bool:
    """Try the kind of lock that MPI-IO takes."""
    try:
        with path.open("rb") as file:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
    except OSError as error:
        return error.errno in (errno.EAGAIN, errno.EACCES)
    return True


def _address_of_mpi(extension: str) -> int | None:
    """Where a function of MPI lies, in the library that an extension module depends on."""
    function = getattr(ctypes.CDLL(extension), "MPI_Get_library_version", None)
    return ctypes.cast(function, ctypes.c_void_p).value if function else None
