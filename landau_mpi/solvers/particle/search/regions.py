"""Giving each rank a compact region of a species."""

from dataclasses import replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.sorting import sort_evenly
from landau_mpi.solvers.particle.lattice.particles import Particles
from landau_mpi.solvers.particle.search.keys import cell_keys

# Regions are made of blocks of 2³ = 8 lattice cells a side.
BLOCK_BITS = 3
# An own lattice may be only three blocks wide. On up to so many ranks it is cut between cells.
_FEW_RANKS = 4


def rebalance(ranks: Ranks, particles: Particles, positions: Floats | None = None) -> Particles:
    """Equal shares of the blocks in row-major order: slabs on few ranks, pencils on many.

    `positions` are in the lattice's coordinates, where those are not the velocities.
    """
    positions = particles.velocities if positions is None else positions
    return rebalance_with(ranks, particles, positions, np.empty((0, len(particles))))[0]


def rebalance_with(
    ranks: Ranks, particles: Particles, positions: Floats, rows: Floats
) -> tuple[Particles, Floats]:
    """As `rebalance`, with rows of values that go along with the particles."""
    lattice = particles.lattice
    bits = 0 if particles.chart and ranks.size <= _FEW_RANKS else BLOCK_BITS
    blocks = cell_keys(positions, lattice.origin, 1 / lattice.spacing, bits)
    arrays = particles.velocities, particles.weights, particles.ids, rows
    velocities, weights, ids, rows = sort_evenly(ranks, blocks, particles.ids, arrays)
    return replace(particles, velocities=velocities, weights=weights, ids=ids), rows
