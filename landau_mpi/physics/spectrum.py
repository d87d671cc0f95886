"""How many particles there are at each energy."""

import math
from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats, binned
from landau_mpi.parallel import Ranks

_BINS, _POINTS = 2048, 300
_SMOOTHING = 0.8  # in spacings: enough to hide the grain of a lattice
_PASSES = 12
_REACH = 8.0  # in widths: beyond it, the kernel is under 1e-13 of its peak


def speed_spectrum(ranks: Ranks, velocities: Floats, weights: Floats, spacings: Floats) -> Floats:
    """Speeds, and in a second row the density per unit speed.

    It is the curve that looks like the particles when both are blurred. Each pass multiplies it by
    the ratio of the two, which keeps it positive, and is as accurate in a tail as at the peak.
    """
    counted = weights > 0
    speeds = np.linalg.norm(velocities, axis=0)[counted]
    weights, spacings = weights[counted], spacings[counted]
    finest = float(ranks.min(spacings.min(initial=np.inf)))
    low = max(float(ranks.min((speeds - 3 * spacings).min(initial=np.inf))), 0.0)
    high = float(ranks.max((speeds + 3 * spacings).max(initial=0.0)))
    if not low < high:
        return np.empty((2, 0))

    def edges(count: int) -> Floats:
        """Even near zero, and in ratio further out, as the nodes of a graded lattice are."""
        places = np.linspace(math.asinh(low / finest), math.asinh(high / finest), count + 1)
        return finest * np.sinh(places)

    bins = np.searchsorted(edges(_BINS)[1:-1], speeds)
    sums = ranks.sum([binned(bins, weights * x, _BINS) for x in (1.0, speeds, spacings)])
    masses, first, second = sums[:, sums[0] > 0]
    centers, points, steps = first / masses, edges(2 * _POINTS)[1::2], np.diff(edges(_POINTS))
    widths = np.maximum(_SMOOTHING * np.interp(points, centers, second / masses), steps)

    def blur(x: Floats) -> Floats:
        """With its mirror image, the kernel is a smooth function of the velocity."""
        z = np.abs(np.add.outer([-x, x], points)) / widths
        return np.exp(-(z**2) / 2, out=np.zeros_like(z), where=z < _REACH).sum(axis=0)  # type: ignore[no-any-return]

    seen, of_curve = masses @ blur(centers), blur(points) * steps[:, np.newaxis]
    found = (points / high) ** (len(velocities) - 1)
    for _ in range(_PASSES):
        found *= seen / np.maximum(found @ of_curve, 1e-300)
    return np.array([points, found])[:, points > finest / 4]


def sum_of_spectra(spectra: Sequence[Floats], dimension: int) -> Floats:
    """At the speeds of them all. Below its own first speed, the f of each is level."""
    if len(present := [one for one in spectra if one.size]) < 2:
        return (present or spectra)[0]
    speeds, power = np.unique(np.hstack(present)[0]), dimension - 1
    f = sum(np.interp(speeds, v, values / v**power, right=0.0) for v, values in present)
    return np.array([speeds, f * speeds**power])
