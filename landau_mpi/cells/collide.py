"""One collision step for a host code, such as a particle-in-cell code."""

import warnings
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from landau_mpi.arrays import Floats
from landau_mpi.cells import arguments
from landau_mpi.cells.binary import collide_in_pairs
from landau_mpi.cells.grouping import HostParticles
from landau_mpi.cells.spanning import in_whole_cells
from landau_mpi.errors import InputError, LandauWarning
from landau_mpi.parallel import Ranks, ranks_of


def collide(
    velocities: ArrayLike,
    weights: ArrayLike,
    duration: float,
    gamma: float = -3.0,
    strength: ArrayLike = 1.0,
    *,
    mass: ArrayLike = 1.0,
    species: ArrayLike | None = None,
    cells: ArrayLike | None = None,
    method: str | None = None,
    seed: int | None = None,
    comm: Any = None,
    options: dict[str, Any] | None = None,
) -> Floats:
    """The velocities of particles after they have collided for a while, each in its own cell.

    Each cell keeps its momentum and energy to round-off, and the inputs are not changed. Any
    consistent units will do; those in brackets are SI's. It prints nothing, sets no signal
    handlers, and writes only the kernel cache.

    Args:
        velocities: an (N, 2) or (N, 3) array [m/s].
        weights: one number, or one for each particle. They add up to a cell's density [m⁻³].
            Particles of zero weight feel the rest, and are not felt.
        duration: how long the particles collide [s]. It is divided as the rates demand.
        gamma: γ in the kernel `B |z|^γ (|z|² I − z⊗z)`; −3 is Coulomb's law.
        strength: B, which for Coulomb's law is q² q′² lnΛ/(8π ε₀²) [kg² m⁶/s⁴]. With several
            species, one number for all pairs or their symmetric matrix. With `cells`, it may have
            a leading axis over them.
        mass: of one physical particle [kg]; with several species, one for each.
        species: for each particle, the index of its species in `mass` and `strength`.
        cells: for each particle, the index of its cell, from 0 and in any order. By default all
            are in one.
        method: "binary", for guided binary collisions, or "flow", the paper's method for quiet,
            weighted particles. The default is "binary", unless `options` sets a grid or a method.
        seed: the random numbers come from this and from the velocities, so equal calls agree and
            successive steps are independent.
        comm: an mpi4py communicator. Each rank then gives its own particles and gets them back,
            and equal indices mean the same cell. A cell comes out as if one process had listed its
            particles rank by rank. Only the flow without `cells` spreads the work of one cell.
            Messages travel on a duplicate. Without a communicator, MPI is not touched.
        options: for the flow, dotted keys of a case file's `grid`, `time` and `method`, like
            {"time.tolerance": 1e-3}.

    Returns:
        The new (N, d) velocities [m/s], in the order given.
    """
    ranks, options = Ranks() if comm is None else ranks_of(comm), options or {}
    with ranks.together():
        v, w = arguments.checked_sample(velocities, weights)
        given = arguments.checked(v.shape[1], duration, gamma, mass, options)
        masses, key = np.ravel(given.mass), arguments.checked_seed(seed)
        kinds = arguments.checked_species(species, len(v), len(masses))
        places = None if cells is None else arguments.checked_cells(cells, len(v))
        strengths = arguments.checked_strengths(strength, len(masses), places)
        method = arguments.checked_method(method, options)
    shared = v.shape[1], given, method, cells is None, zlib.crc32(strengths.data)
    if any(other != shared for other in ranks.gather_all(shared)):
        raise InputError(
            "all ranks must give the same dimension, duration, gamma, strength, mass, method and "
            "options, and all or none must give cells"
        )
    particles = HostParticles(v, w, kinds, np.zeros(len(v), np.int64) if places is None else places)
    if method == "flow":
        # Only the flow needs the particle solver, which is slow to import.
        from landau_mpi.cells.flow import flow, flow_in_cells

        if cells is None:
            return flow(ranks, particles, given, strengths[0])
        return in_whole_cells(ranks, particles, lambda own: flow_in_cells(own, given, strengths))
    if options and ranks.is_root:
        message = 'binary collisions choose their own steps; options are for method="flow"'
        warnings.warn(message, LandauWarning, stacklevel=2)
    return in_whole_cells(
        ranks,
        particles,
        lambda own: collide_in_pairs(own, given.duration, given.gamma, strengths, masses, key),
    )
