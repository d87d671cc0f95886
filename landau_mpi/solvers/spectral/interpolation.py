"""The spectral solution between its nodes."""

from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.box import Box


def interpolate(f: Floats, box: Box, axes: Sequence[Floats]) -> Floats:
    """The trigonometric interpolant of f on the tensor grid of `axes`; zero outside the box."""
    for center, nodes, points in zip(box.center, box.axes(), axes, strict=True):
        weights = _cardinal((points[:, np.newaxis] - nodes) / box.spacing, box.cells)
        weights[np.abs(points - center) > box.half_width] = 0
        # The new axis goes last, so after d turns all are back in order.
        f = np.tensordot(f, weights, axes=(0, 1))
    return f


def _cardinal(distances: Floats, cells: int) -> Floats:
    """The periodic interpolant of 1 at one node and 0 at the others, at distances in cells."""
    nearest = (distances + cells / 2) % cells - cells / 2
    weights: Floats = np.sinc(nearest) / np.sinc(nearest / cells)
    return weights if cells % 2 else weights * np.cos(np.pi * nearest / cells)
