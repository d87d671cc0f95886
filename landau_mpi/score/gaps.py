"""How far particles that were neighbours on their lattice have parted."""

import math

import numpy as np

from landau_mpi.arrays import Booleans, Floats, Integers, scattered
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Particles

_SAMPLE_SIZE = 1500


def gaps(ranks: Ranks, particles: Particles, positions: Floats, importance: Floats) -> float:
    """The weighted RMS of how much a cell has grown along its most stretched direction.

    That sees gaps and shear, but not bunching, which does no harm. `positions` are in lattice
    spacings. The cells are a sample, the same on any number of ranks.
    """
    cells, d, ids = particles.lattice.cells, len(positions), particles.ids
    strides, chance = cells ** np.arange(d), _SAMPLE_SIZE / max(ranks.sum(len(ids)), 1)

    def is_corner(numbers: Integers) -> Booleans:
        return scattered(numbers) < chance

    wanted = np.any([is_corner(ids - step) for step in (0, *strides)], axis=0)
    shares = ranks.gather_all((ids[wanted], positions[:, wanted], importance[wanted]))
    ids, x, weights = (np.concatenate(part, axis=-1) for part in zip(*shares, strict=True))
    order = np.argsort(ids)
    ids, x, weights = ids[order], x[:, order], weights[order]

    sought = ids + strides[:, np.newaxis]
    neighbours = np.minimum(np.searchsorted(ids, sought), len(ids) - 1)
    is_inner = ids // strides[:, np.newaxis] % cells < cells - 1
    corners = np.flatnonzero(is_corner(ids) & ((ids[neighbours] == sought) & is_inner).all(axis=0))
    if not weights[corners].sum() > 0:
        return 0.0
    edges = x[:, neighbours[:, corners]] - x[:, np.newaxis, corners]
    stretches = np.sqrt(_largest_eigenvalues(np.einsum("kan,kbn->abn", edges, edges)))
    return math.sqrt(np.average(np.maximum(stretches - 1, 0.0) ** 2, weights=weights[corners]))


def _largest_eigenvalues(matrices: Floats) -> Floats:
    """Of symmetric (d, d, n) matrices, in closed form: LAPACK would take most of a review."""
    d = len(matrices)
    mean = np.trace(matrices) / d
    rest = matrices - np.eye(d)[..., np.newaxis] * mean
    size = np.sqrt((rest**2).sum(axis=(0, 1)) / (d * (d - 1)))
    if d == 2:
        return mean + size  # type: ignore[no-any-return]
    determinants = (rest[0] * np.cross(rest[1], rest[2], axis=0)).sum(axis=0)
    cosines = np.clip(determinants / np.maximum(2 * size**3, 1e-300), -1.0, 1.0)
    return mean + 2 * size * np.cos(np.arccos(cosines) / 3)  # type: ignore[no-any-return]
