"""How far particles that were neighbours on their lattice have parted."""

import math
from functools import reduce

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit.scatter import scattered
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.particles import Particles

_SAMPLE_SIZE = 1500


def gaps(ranks: Ranks, particles: Particles, positions: Floats, importance: Floats) -> float:
    """The weighted RMS of how much a cell has grown along its most stretched direction.

    That sees gaps and shear, but not bunching, which does no harm. `positions` are in lattice
    spacings. The cells are a sample, the same on any number of ranks.
    """
    cells, ids, x = particles.lattice.cells, particles.ids, np.ascontiguousarray(positions)
    strides = cells ** np.arange(len(x))[:, np.newaxis]
    chance = _SAMPLE_SIZE / max(ranks.sum(len(ids)), 1)
    corners = np.flatnonzero(scattered(ids) < chance)
    wanted = np.flatnonzero(reduce(np.minimum, (scattered(ids - k) for k in strides)) < chance)
    gathered = ranks.gather_all((ids[wanted], x.take(wanted, axis=1)))
    others, places = map(np.hstack, zip(*gathered, strict=True))
    # Each rank looks for the neighbours of its own corners, which is quickest in their order.
    corners, order = corners[ids[corners].argsort()], others.argsort()
    following, others = ids[corners] + strides, others[order]
    found = others.searchsorted(following)
    is_next = np.append(others, -1)[found] == following
    is_whole = (is_next & (following // strides % cells > 0)).all(axis=0)
    corners, found = corners[is_whole], order[found.compress(is_whole, axis=1)]
    edges = places.take(found, axis=1) - x.take(corners, axis=1)[:, np.newaxis]
    weights, excess = importance[corners], np.maximum(_largest_stretch(edges) - 1, 0.0)
    growth, weight = ranks.sum([weights @ excess**2, weights.sum()])
    return math.sqrt(growth / weight) if weight > 0 else 0.0


def _largest_stretch(edges: Floats) -> Floats:
    """The largest singular value of each of (d, d, n) matrices. LAPACK takes ten times as long."""
    d, squares = len(edges), np.einsum("kan,kbn->abn", edges, edges)
    mean = squares.trace() / d
    rest = squares - np.eye(d)[..., np.newaxis] * mean
    size = np.sqrt(np.einsum("abn,abn->n", rest, rest) / (d * (d - 1)))
    if d == 3:
        cosine = np.einsum("abn,bcn,can->n", rest, rest, rest) / np.maximum(6 * size**3, 1e-300)
        size *= 2 * np.cos(np.arccos(cosine.clip(-1, 1)) / 3)
    return np.sqrt(mean + size)  # type: ignore[no-any-return]
