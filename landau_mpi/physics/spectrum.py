"""How many particles there are at each energy."""

import math

import numpy as np

from landau_mpi.arrays import Floats, binned
from landau_mpi.frames import squared_lengths
from landau_mpi.parallel import Ranks

_BINS, _POINTS = 2048, 200
# In spacings. A sum over all directions hides most of the grain, so a narrow kernel will do.
_SMOOTHING = 0.4
_REACH = 13.0  # in widths: beyond it, the kernel is under 1e-18 of its peak


def speed_spectrum(ranks: Ranks, velocities: Floats, weights: Floats, spacings: Floats) -> Floats:
    """Speeds, evenly spaced in their logarithm, and in a second row the density per unit speed.

    The kernel is twice one Gaussian less a wider one, so that it does not broaden a peak.
    """
    counted = weights > 0
    speeds = np.sqrt(squared_lengths(velocities))[counted]
    weights, spacings = weights[counted], spacings[counted]
    low = float(ranks.min(np.maximum(speeds, spacings / 2).min(initial=np.inf)))
    high = float(ranks.max((speeds + spacings).max(initial=0.0)))
    if not low < high:
        return np.empty((2, 0))
    bins = np.searchsorted(np.geomspace(low, high, _BINS - 1), speeds)
    sums = ranks.sum([binned(bins, weights * x, _BINS) for x in (1.0, speeds, spacings)])
    masses, first, second = sums[:, sums[0] > 0]
    centers, widths = first / masses, _SMOOTHING * second / masses
    points, found = np.geomspace(low, high, _POINTS), np.zeros(_POINTS)
    # The mirror image at negative speeds gives the right power of the speed near zero.
    for side, sign in ((1, 1), (-1, (-1) ** (len(velocities) - 1))):
        squares = (np.subtract.outer(points, side * centers) / widths) ** 2
        wide = np.exp(squares * -0.25, out=np.zeros_like(squares), where=squares < _REACH**2)
        kernel = wide * (2 * wide - math.sqrt(0.5))
        found += sign * kernel @ (masses / widths) / math.sqrt(2 * math.pi)
    return np.array([points, np.maximum(found, 0.0)])
