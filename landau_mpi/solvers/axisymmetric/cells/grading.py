"""Cells whose widths follow a wish, and change gradually."""

import math

import numpy as np

from landau_mpi.arrays import Floats


def graded_edges(places: Floats, widths: Floats, growth: float, fewest: int) -> Floats:
    """From the first place to the last, with at most these widths, which may be infinite.

    A width exceeds its neighbour's by at most the share `growth`.
    """
    places, where = np.unique(places, return_inverse=True)
    least = np.full(len(places), (places[-1] - places[0]) / fewest)
    np.minimum.at(least, where, widths)
    for order in (slice(None), slice(None, None, -1)):
        ramp = growth * np.abs(places[order] - places[order][0])
        least[order] = np.minimum(least[order], ramp + np.minimum.accumulate(least[order] - ramp))
    # Between two places the width is linear, and so the cells are a geometric series.
    slopes = np.diff(least) / np.diff(places)
    slopes[np.abs(slopes) < 1e-9] = 1e-9
    counts = np.r_[0.0, np.cumsum(np.log1p(slopes * np.diff(places) / least[:-1]) / slopes)]
    marks = np.linspace(0.0, counts[-1], max(fewest, math.ceil(counts[-1] - 1e-6)) + 1)[1:-1]
    k = np.searchsorted(counts, marks) - 1
    inner = places[k] + least[k] * np.expm1(slopes[k] * (marks - counts[k])) / slopes[k]
    return np.concatenate([places[:1], inner, places[-1:]])
