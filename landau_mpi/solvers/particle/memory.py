"""How much memory a run needs, and whether the machine has it."""

import os
import socket
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from landau_mpi.case.schema import CaseFile
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.particles import Lattice

# Rounded up from peaks measured in 3D: the interpreter with its libraries, and each particle.
_BYTES_PER_RANK = 250e6
_BYTES_PER_PARTICLE = {"euler": 450, "heun": 500, "adaptive": 600, "discrete-gradient": 1200}
_BYTES_PER_MODE = 3000


def memory_per_rank(ranks: Ranks, case: CaseFile, points: float) -> float:
    """The bytes that a rank needs when there are so many particles, or spectral modes."""
    if case.method.solver == "spectral":
        return _BYTES_PER_RANK + _BYTES_PER_MODE * points
    return _BYTES_PER_RANK + _BYTES_PER_PARTICLE[case.time.integrator] * points / ranks.size


def require_memory(
    ranks: Ranks, case: CaseFile, lattices: Mapping[str, Lattice], others: float
) -> None:
    """Refuse boxes and so many other nodes if they cannot fit, before anything is allocated."""
    points = others + sum(
        float(lattice.cells) ** lattice.dimension for lattice in lattices.values()
    )
    needed = memory_per_rank(ranks, case, points)
    hosts = ranks.gather_all(socket.gethostname())
    sharers = 1 if case.method.solver == "spectral" else hosts.count(hosts[ranks.rank])
    available = float(ranks.min(_host_memory() / sharers))
    if needed - _BYTES_PER_RANK > available:
        raise InputError(
            f"{points:.3g} lattice nodes would need {format_bytes(needed)} of memory on each of "
            f"{ranks.size} rank(s), and each has {format_bytes(available)}; "
            + _remedy(case, lattices)
        )


def _remedy(case: CaseFile, lattices: Mapping[str, Lattice]) -> str:
    if any(case.grid_of(name).cells for name in lattices):
        return "lower grid.cells, or use more nodes"
    if case.method.frame == "own":
        return "raise grid.resolution, or use more nodes"
    name = max(lattices, key=lambda name: lattices[name].cells)
    return (
        f"the box of {name} is {lattices[name].cells} spacings wide, since the case has widely "
        'different temperatures, drifts or scales. Use method.frame = "own"'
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
