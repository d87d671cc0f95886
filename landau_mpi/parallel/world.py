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
ALONE_VARIABLE = "LANDAU_MPI_ALONE"


def reason_to_be_alone() -> str | None:
    """Why MPI must not be started: it could abort, or wait for ever for the launcher's tasks."""
    if _is_set(ALONE_VARIABLE):
        return f"{ALONE_VARIABLE} is set"
    return "this command was typed in the shell of srun --pty" if _is_typed_in_a_task() else None


@cache
def mpi_module() -> Any:
    """mpi4py's MPI module, initialised, or None when there is no MPI library or no use for it."""
    if reason_to_be_alone():
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    return MPI


def launched_as() -> tuple[int, int]:
    """The rank and the number of ranks according to the launcher, whatever MPI says."""
    name = _launcher_variable()
    if name is None:
        return 0, 1
    rank = os.environ.get(_LAUNCHER_VARIABLES[name], "")
    return int(rank) if rank.isdecimal() else 0, int(os.environ[name])


def launcher_fault() -> str | None:
    """What is amiss, if a launcher started several processes and MPI joins none of them."""
    _, launched = launched_as()
    if launched <= 1 or ((mpi := mpi_module()) and mpi.COMM_WORLD.Get_size() > 1):
        return None
    return (
        f"the launcher started {launched} processes, but each finds itself alone (mpi4py "
        f"loaded {library_name()}), so they would overwrite each other's files. Use the "
        "mpiexec of the MPI that mpi4py loads; with srun, add --mpi=pmi2 for MPICH or "
        "--mpi=pmix for Open MPI. Without a library, install one: pip install mpich. If each "
        f"process is meant to run alone, in a folder of its own, set {ALONE_VARIABLE}=1"
    )


def is_one_of_copies() -> bool:
    """Whether the launcher's other processes are running this same command, each alone.

    A shell, script or notebook that srun started hands its variables down to any command, which
    the other tasks need not be running. If they are, the claim on the folder stops them.
    """
    task = os.environ.get("SLURM_TASK_PID", str(os.getpid()))
    inherited = _launcher_variable() == "SLURM_STEP_NUM_TASKS" and task != str(os.getpid())
    return not inherited and launcher_fault() is not None


def refuse_clashing_copies() -> None:
    if is_one_of_copies():
        raise InputError(launcher_fault())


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
        return f"none, as {reason}" if (reason := reason_to_be_alone()) else "no MPI library"
    vendor, version = mpi.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def _is_set(variable: str) -> bool:
    return os.environ.get(variable, "").lower() not in ("", "0", "no", "false", "off")


def _is_typed_in_a_task() -> bool:
    """A shell gives each command a process group, and launchers give their ranks no terminal."""
    try:
        task = int(os.environ["SLURM_TASK_PID"])
        return "SLURM_PTY_PORT" in os.environ and os.isatty(0) and os.getpgid(task) != os.getpgrp()
    except (KeyError, ValueError, OSError):
        return False


def _launcher_variable() -> str | None:
    names = () if reason_to_be_alone() else _LAUNCHER_VARIABLES
    return next((name for name in names if os.environ.get(name, "").isdecimal()), None)


def _world() -> Ranks:
    mpi = mpi_module()
    return Ranks() if mpi is None else Ranks(_private_copy(mpi.COMM_WORLD))


@cache
def _copy_key() -> int:
    from mpi4py import MPI

    return int(MPI.Comm.Create_keyval(delete_fn=lambda _comm, _key, copy: copy.Free()))


def _private_copy(comm: Any) -> Any:
    """A duplicate that lives as long as `comm`, so that our messages never meet the host's."""
    private = comm.Get_attr(_copy_key())
    if private is None:
        private = comm.Dup()
        comm.Set_attr(_copy_key(), private)
    return private
