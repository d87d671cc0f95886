"""`doctor`: what this installation has, and how to mend what is wrong."""

import os
import shutil
import socket
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator

import h5py

from landau_mpi.cli.console import Console
from landau_mpi.io.shared_file import parallel_hdf5
from landau_mpi.jit.cache import cache_root, cpu_features
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.world import library_name, mpi_module
from landau_mpi.version import __version__


def doctor(ranks: Ranks, console: Console, _arguments: Namespace) -> None:
    hosts = Counter(ranks.gather_all(socket.gethostname()))
    widths = sorted(set(ranks.gather_all(_vector_bits())))
    hdf5 = "parallel" if parallel_hdf5() else "serial"
    console.table(
        [
            ("landau_mpi", f"{__version__}, on Python {sys.version.split()[0]}"),
            ("MPI library", library_name()),
            ("launcher", shutil.which("mpiexec") or "no mpiexec on PATH"),
            ("ranks", str(ranks.size)),
            ("hosts", ", ".join(f"{host} ({count})" for host, count in hosts.items())),
            ("HDF5", f"{hdf5}: h5py {h5py.__version__}, HDF5 {h5py.version.hdf5_version}"),
            ("vector width", f"{' and '.join(map(str, widths))} bits"),
            ("kernel cache", str(cache_root() or "none")),
        ]
    )
    for advice in list(_advice(ranks, hosts, widths)) or ["Nothing to mend."]:
        console.say(advice)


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
    if mpi_module() is None:
        yield "Without MPI a run is one process. Load the site's MPI module, or: pip install mpich"
    elif h5py.get_config().mpi and not parallel_hdf5():
        yield "h5py was built for another MPI than mpi4py loads: rebuild it with this one's mpicc."
    elif not parallel_hdf5():
        yield (
            "Files pass through rank 0, which is fine on one node. For parallel HDF5, see "
            "tools/build_parallel_hdf5.sh in the source."
        )
    if len(widths) > 1:
        yield "The nodes have different processors, so the slowest sets the pace."
    if cache_root() is None:
        yield "Every run compiles its kernels: set NUMBA_CACHE_DIR to a writable folder."
