"""How far particles that were neighbours on their lattice have parted."""

import math

import numpy as np

from landau_mpi.arrays import Booleans, Floats, Integers
from landau_mpi.jit.scatter import scattered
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

    wanted = np.any([is_corner(ids - step) for step in strides], axis=0)
    shares = ranks.gather_all((ids[wanted], positions[:, wanted]))
    others, x = (np.concatenate(part, axis=-1) for part in zip(*shares, strict=True))
    if not len(others):
        return 0.0
    # Each rank looks for the neighbours of its own corners.
    corners, order = np.flatnonzero(is_corner(ids)), np.argsort(others)
    sought = ids[corners] + strides[:, np.newaxis]
    neighbours = order[np.minimum(np.searchsorted(others[order], sought), len(order) - 1)]
    is_inner = ids[corners] // strides[:, np.newaxis] % cells < cells - 1
    is_whole = ((others[neighbours] == sought) & is_inner).all(axis=0)
    corners, neighbours = corners[is_whole], neighbours[:, is_whole]
    edges = x[:, neighbours] - positions[:, np.newaxis, corners]
    stretches = np.sqrt(_largest_eigenvalues(np.einsum("kan,kbn->abn", edges, edges)))
    weights = importance[corners]
    growth, weight = ranks.sum([np.maximum(stretches - 1, 0.0) ** 2 @ weights, weights.sum()])
    return math.sqrt(growth / weight) if weight > 0 else 0.0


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
