"""Time a checkpoint against a raw write and sync of as many bytes, and measure its memory.

    python tools/benchmark/checkpoint.py [--particles N]
    mpiexec -n 2 python tools/benchmark/checkpoint.py

The files go into a temporary folder under the current one, which all ranks must share. Linux only.
"""

import argparse
import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from landau_mpi.io.store.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from landau_mpi.io.store.route import parallel_hdf5
from landau_mpi.io.store.shares import BLOCK_BYTES
from landau_mpi.parallel import Ranks, ranks_of

ROUNDS = 5
BYTES_PER_PARTICLE = 5 * 8
MIB = 1 << 20


def measure(particles: int = 10_000_000) -> dict[str, float]:
    """Median times and ratios of interleaved rounds, and the peak memory of the ranks in MiB.

    A rank's `extra` is its peak beyond what it held before and the share that it reads. Its `peak`
    also counts libraries: with a serial h5py, only rank 0 loads HDF5.
    """
    ranks = ranks_of()
    folder = ranks.on_root(lambda: Path(tempfile.mkdtemp(prefix="checkpoint-", dir=Path.cwd())))
    try:
        return _measure_in(ranks, folder, particles)
    finally:
        if ranks.is_root:
            shutil.rmtree(folder)


def _measure_in(ranks: Ranks, folder: Path, particles: int) -> dict[str, float]:
    write_checkpoint(ranks, folder, _sample(ranks, ranks.size))  # loads the libraries
    checkpoint = _sample(ranks, particles)
    noise = np.random.default_rng(0).bytes(BLOCK_BYTES)

    def write_raw() -> None:
        if ranks.is_root:
            size = particles * BYTES_PER_PARTICLE
            with (folder / "raw").open("wb") as file:
                for start in range(0, size, len(noise)):
                    file.write(noise[: size - start])
                file.flush()
                os.fsync(file.fileno())

    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _memory("VmRSS")
    raw, writes, reads = [], [], []
    for _ in range(ROUNDS):
        raw.append(_seconds(ranks, write_raw))
        ranks.on_root((folder / "raw").unlink)
        writes.append(_seconds(ranks, lambda: write_checkpoint(ranks, folder, checkpoint)))
        _forget_cache(folder / "checkpoint.h5")
        reads.append(_seconds(ranks, lambda: read_checkpoint(ranks, folder, print)))
    peak = _memory("VmHWM")
    share = len(ranks.share(particles)) * BYTES_PER_PARTICLE / MIB
    peaks, extras = ranks.gather_all(peak), ranks.gather_all(peak - before - share)

    figures = {
        "ranks": ranks.size,
        "parallel_hdf5": float(ranks.on_root(parallel_hdf5)),
        "raw_seconds": statistics.median(raw),
        "write_seconds": statistics.median(writes),
        "read_seconds": statistics.median(reads),
        "write_ratio": float(np.median(np.divide(writes, raw))),
        "read_ratio": float(np.median(np.divide(reads, raw))),
        "block_mib": BLOCK_BYTES / MIB,
        "root_peak_mib": peaks[0],
        "root_extra_mib": extras[0],
    }
    if ranks.size > 1:
        figures |= {"others_peak_mib": max(peaks[1:]), "others_extra_mib": max(extras[1:])}
    return figures


def _sample(ranks: Ranks, particles: int) -> Checkpoint:
    share = ranks.share(particles)
    random = np.random.default_rng(ranks.rank)
    arrays = {
        "plasma/velocities": random.random((3, len(share))),
        "plasma/weights": random.random(len(share)),
        "plasma/ids": np.arange(share.start, share.stop),
    }
    return Checkpoint("dimension = 3", {"step": 0}, arrays)


def _seconds(ranks: Ranks, action: Callable[[], object]) -> float:
    ranks.barrier()
    start = time.perf_counter()
    action()
    return float(ranks.max(time.perf_counter() - start))


def _forget_cache(path: Path) -> None:
    """A resumed job finds its checkpoint on the disk, not in memory."""
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _memory(field: str) -> float:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) / 1024


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--particles", type=int, default=10_000_000)
    results = measure(parser.parse_args().particles)
    if ranks_of().is_root:
        for name, value in results.items():
            print(f"{name:18}{value:10.3f}")
