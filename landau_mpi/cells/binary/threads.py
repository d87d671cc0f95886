"""Sharing the cells among threads. Each cell has random numbers of its own, whoever takes it."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numba
import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.cells.binary.cell import empty_cell
from landau_mpi.cells.binary.guiding import empty_guide
from landau_mpi.cells.binary.law import azimuths, law_for
from landau_mpi.cells.binary.pairing import empty_pairs
from landau_mpi.cells.binary.sweep import Plasma, Timetable, sweep
from landau_mpi.cells.grouping import HostParticles, grouped
from landau_mpi.parallel.world import launched_as

# Particles in a batch of cells: enough to outweigh a call, and few enough to heed Ctrl-C.
_SMALLEST_BATCH, _LARGEST_BATCH = 4096, 65536


def collide_in_pairs(
    particles: HostParticles,
    duration: float,
    gamma: float,
    strengths: Floats,
    masses: Floats,
    seed: int,
) -> Floats:
    """The new velocities. `strengths` has a matrix for each cell's label, or one for all."""
    d, species = particles.velocities.shape[1], len(masses)
    groups = grouped(particles, species)
    with np.errstate(over="ignore", invalid="ignore"):
        exposures = (d - 1) * duration * strengths * np.add.outer(1 / masses, 1 / masses) ** 2
    # numba would compile again for each other layout, and for arrays that are read-only.
    weights, masses, exposures = (
        np.require(array, float, ["C", "A", "W", "E"])
        for array in (particles.weights, masses, exposures)
    )
    velocities, key = np.array(particles.velocities, float, order="C"), np.uint64(seed)
    plasma = Plasma(
        velocities, weights, groups.members, masses, masses.max(), exposures, azimuths(d), key
    )
    law, sizes = law_for(d, gamma), groups.sizes

    def collide_batch(batch: slice) -> None:
        largest, timetable = sizes[batch].max(), Timetable(*np.empty((2, species, species)))
        scratch = empty_cell(largest, species), empty_pairs(largest), empty_guide(), timetable
        sweep(plasma, law, groups.labels[batch], groups.bounds[batch], *scratch)

    threads = allowed_threads() if len(velocities) > _SMALLEST_BATCH and len(sizes) > 1 else 1
    even = len(velocities) // (4 * threads) if threads > 1 else len(velocities)
    index = groups.bounds[:, 0] // min(max(even, _SMALLEST_BATCH), _LARGEST_BATCH)
    edges = [*np.flatnonzero(np.diff(index, prepend=-1)), len(index)]
    batches = [slice(*ends) for ends in pairwise(edges)]
    with ThreadPoolExecutor(threads) as pool:
        list((pool.map if threads > 1 else map)(collide_batch, batches))
    return velocities


def allowed_threads() -> int:
    """As many as numba would use. But numba knows nothing of other ranks, or of OpenMP's limit."""
    threads = int(numba.get_num_threads())
    if "NUMBA_NUM_THREADS" in os.environ:
        return threads
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if limit.isdecimal():
        return max(1, min(threads, int(limit)))
    return threads if launched_as()[1] == 1 else 1
