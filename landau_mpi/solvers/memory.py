"""How much memory a run needs, and whether the machine has it."""

import os
import socket
from contextlib import suppress
from pathlib import Path

from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks

# The interpreter with its libraries, rounded up from measured peaks.
_BYTES_PER_RANK = 250e6


def about_memory(size: float) -> str:
    """For arrays of so many bytes on each rank."""
    return f"memory per rank: about {format_bytes(_BYTES_PER_RANK + size)}"


def require_memory(ranks: Ranks, nodes: float, bytes_each: float, remedy: str) -> None:
    """Refuse nodes that the ranks cannot hold between them, before anything is allocated."""
    needed, hosts = bytes_each * nodes / ranks.size, ranks.gather_all(socket.gethostname())
    available = float(ranks.min(_host_memory() / hosts.count(hosts[ranks.rank])))
    if needed > available:
        raise InputError(
            f"{nodes:.3g} lattice nodes would need {format_bytes(_BYTES_PER_RANK + needed)} of "
            f"memory on each of {ranks.size} rank(s), and each has {format_bytes(available)}; "
            + remedy
        )


def format_bytes(count: float) -> str:
    for unit in ("MiB", "GiB", "TiB"):
        if count < 1000 * 2**20:
            return f"{count / 2**20:.3g} {unit}"
        count /= 1024
    return f"{count / 2**20:.3g} PiB"


def _host_memory() -> float:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory
