"""Starting MPI, or doing without it."""

from __future__ import annotations

import os
from functools import cache
from typing import Any

from landau_mpi.errors import InputError
from landau_mpi.parallel.ranks import Ranks

# How launchers tell a process the number of ranks, and its own.
_LAUNCHER_VARIABLES = {
    "PMI_SIZE": "PMI_RANK",
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}


@cache
def mpi_module() -> Any:
    """mpi4py's MPI module, initialised, or None when there is no MPI library."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    return MPI


def launched_as() -> tuple[int, int]:
    """The rank and the number of ranks according to the launcher, whatever MPI says."""
    for size_name, rank_name in _LAUNCHER_VARIABLES.items():
        size, rank = os.environ.get(size_name, ""), os.environ.get(rank_name, "")
        if size.isdigit():
            return int(rank) if rank.isdigit() else 0, int(size)
    return 0, 1


def ranks_of(comm: Any = None) -> Ranks:
    """The ranks of an mpi4py communicator, or of the world."""
    if isinstance(comm, Ranks):
        return comm
    if comm is None:
        return _world()
    return Ranks(_private_copy(comm))


def library_name() -> str:
    mpi = mpi_module()
    if mpi is None:
        return "no MPI library"
    vendor, version = mpi.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def _world() -> Ranks:
    mpi = mpi_module()
    ranks = Ranks() if mpi is None else Ranks(_private_copy(mpi.COMM_WORLD))
    _, launched = launched_as()
    if ranks.size == 1 and launched > 1:
        raise InputError(
            f"the launcher started {launched} processes, but each finds itself alone (mpi4py "
            f"loaded {library_name()}), so they would overwrite each other's files. Use the "
            "mpiexec of the MPI that mpi4py loads; with srun, add --mpi=pmi2 for MPICH or "
            "--mpi=pmix for Open MPI. Without a library, install one: pip install mpich"
        )
    return ranks


@cache
def _copy_key() -> int:
    return int(mpi_module().Comm.Create_keyval(delete_fn=lambda _comm, _key, copy: copy.Free()))


def _private_copy(comm: Any) -> Any:
    """A duplicate that lives as long as `comm`, so that our messages never meet the host's."""
    copy = comm.Get_attr(_copy_key())
    if copy is None:
        copy = comm.Dup()
        comm.Set_attr(_copy_key(), copy)
    return copy
