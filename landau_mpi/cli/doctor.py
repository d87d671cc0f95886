"""`doctor`: what this installation has, and how to mend what is wrong."""

import os
import shutil
import socket
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import h5py

from landau_mpi.cli.console import Console
from landau_mpi.errors import RunError
from landau_mpi.io.store.folder_trial import examine, trial_folder, try_checkpoint
from landau_mpi.io.store.route import ROUTE_VARIABLE, parallel_hdf5, serial_is_asked_for
from landau_mpi.jit.cache import cache_root, cpu_features
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.world import launcher_fault, library_name, mpi_module, reason_to_be_alone
from landau_mpi.version import __version__


def doctor(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    ranks.on_root(serial_is_asked_for)
    hosts = Counter(ranks.gather_all(socket.gethostname()))
    widths = sorted(set(ranks.gather_all(_vector_bits())))
    hdf5 = "parallel" if parallel_hdf5() else "serial"
    caches = dict.fromkeys(ranks.gather_all(str(cache_root() or "none")))
    machine = [
        ("landau_mpi", f"{__version__}, on Python {sys.version.split()[0]}"),
        ("MPI library", library_name()),
        ("launcher", shutil.which("mpiexec") or "no mpiexec on PATH"),
        ("ranks", str(ranks.size)),
        ("hosts", f"{len(hosts)}: " + ", ".join(f"{host} ({n})" for host, n in hosts.items())),
        ("HDF5", f"{hdf5}: h5py {h5py.__version__}, HDF5 {h5py.version.hdf5_version}"),
        ("vector width", f"{' and '.join(map(str, widths))} bits"),
        ("kernel cache", ", ".join(caches)),
    ]
    console.table(machine)
    advice = [*_advice(ranks, hosts, widths)]
    try:
        advice += _try_folder(ranks, console, arguments.out)
    except RunError as error:
        advice.append(f"A run would fail here: {error}. Try another folder with --out.")
    for line in advice or ["Nothing to mend."]:
        console.say(line)


def _try_folder(ranks: Ranks, console: Console, folder: Path) -> list[str]:
    console.say(f"The folder {folder.absolute()}:")
    with trial_folder(ranks, folder) as trial:
        found = examine(ranks, trial)
        blind = ", ".join(found.blind_hosts)
        # Said before the trial, since MPI-IO may end the job instead of reporting a fault.
        route = f"use MPI-IO; if that fails here, set {ROUTE_VARIABLE}=serial"
        if found.reason_for_root:
            route = f"pass through rank 0, as {found.reason_for_root}"
        console.table(
            [
                ("hosts", f"not seen by {blind}" if blind else "seen by all"),
                ("locks", found.locks),
                ("files", route),
            ]
        )
        try_checkpoint(ranks, trial)
    console.say("  A trial checkpoint was written and read back.")
    if not blind:
        return []
    return [
        f"The folder is not shared with {blind}. It serves for output, but a run can resume only "
        "with rank 0 on the same host, and data files must be where every host sees them."
    ]


def _vector_bits() -> int:
    features = cpu_features().split(",")
    return 512 if "+avx512f" in features else 256 if "+avx" in features else 128


def _advice(ranks: Ranks, hosts: Counter[str], widths: list[int]) -> Iterator[str]:
    usable = (
        os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    )
    cores = ranks.gather_all([(socket.gethostname(), core) for core in usable])
    available = Counter(host for host, _ in set().union(*cores))
    for host in (host for host, count in hosts.items() if count > available[host]):
        yield f"{host} has {hosts[host]} ranks on {available[host]} cores: fewer are faster."
    if fault := launcher_fault():
        yield f"Unless this is one task's shell, {fault}."
    if not reason_to_be_alone():
        yield from _advice_on_libraries()
    if len(widths) > 1:
        yield "The nodes have different processors, so the slowest sets the pace."
    if any(ranks.gather_all(cache_root() is None)):
        yield "Every run compiles its kernels: set NUMBA_CACHE_DIR to a writable folder."


def _advice_on_libraries() -> Iterator[str]:
    if mpi_module() is None:
        yield "Without MPI a run is one process. Load the site's MPI module, or: pip install mpich"
    elif h5py.get_config().mpi and not parallel_hdf5():
        yield "h5py was built for another MPI than mpi4py loads: rebuild it with this one's mpicc."
    elif not parallel_hdf5():
        yield (
            "Files pass through rank 0, which is fine on one node. For parallel HDF5, see "
            "tools/build_parallel_hdf5.sh in the source."
        )
