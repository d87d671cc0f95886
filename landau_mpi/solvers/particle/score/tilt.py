"""Giving fresh particles the moments of those that they replace."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.frames import weighted_products

_MOST_ITERATIONS = 30
_DIVERGED = 10.0
# A larger exponent would show as diverged too, but might overflow first.
_STEEPEST = 300.0


def tilted(
    ranks: Ranks, y: Floats, weights: Floats, mixed: bool, more: Sequence[Floats] = ()
) -> Floats | None:
    """The weights times the exp(a + b·y + y·Cy) that gives (d, n) points y the moments 1, 0 and I.

    Unless `mixed`, C is diagonal and the mixed moments are free. The exponent also has a multiple
    of each row of `more`, whose mean becomes 0. None if there is no such tilt.
    """
    pairs = combinations_with_replacement(range(len(y)), 2)
    squares = [y[a] * y[b] - (a == b) for a, b in pairs if mixed or a == b]
    basis = np.array([np.ones(len(weights)), *y, *squares, *more])
    wanted = np.eye(len(basis))[0]
    weights = weights / ranks.sum(weights.sum())
    for _ in range(_MOST_ITERATIONS):
        overlaps = ranks.sum(weighted_products(basis, basis, weights))
        missing = wanted - overlaps[0]
        if not np.abs(missing).max() < _DIVERGED:
            break
        tilt = np.linalg.lstsq(overlaps, missing)[0]
        weights = weights * np.exp(np.minimum(tilt @ basis, _STEEPEST))
        # Newton's method converges quadratically, so this last step has reached round-off.
        if np.abs(missing).max() < 1e-10:
            return np.asarray(weights)
    return None
