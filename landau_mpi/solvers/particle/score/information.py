"""What a species' Fisher information asks of a frame.

`information` has ⟨F⊗F⟩ and ⟨r² F⊗F⟩ for each of several weightings, and all must be resolved.
"""

import math

import numpy as np

from landau_mpi.arrays import Floats


def coarseness_of(information: Floats, matrix: Floats, growth: float) -> float:
    """The resolution of a frame whose spacing grows by this share of itself in a unit of r."""
    cell, both = np.linalg.inv(matrix), information[:, 0] + growth**2 * information[:, 1]
    return math.sqrt(max(np.linalg.eigvalsh(cell.T @ both @ cell).max(), 0.0))


def uniform_matrix(information: Floats, longest: float, resolution: float, least: float) -> Floats:
    """Of the frame with cells up to `longest` times their width, and 1/`least` long at most."""
    whole = information[0, 0]
    for own in information[1:, 0]:
        values, axes = np.linalg.eigh(own - whole)
        whole = whole + axes * np.maximum(values, 0.0) @ axes.T
    values, axes = np.linalg.eigh(whole)
    inverses = np.sqrt(np.maximum(values, values[-1] / longest**2)) / resolution
    return axes * np.maximum(inverses, least) @ axes.T  # type: ignore[no-any-return]


def inverse_spacings(information: Floats, resolution: float, gradings: Floats) -> Floats:
    """At the centre of a round frame with each grading; infinite if that is too steep."""
    far, axes = np.linalg.eigh(information[:, 1])
    left = resolution**2 - np.multiply.outer(gradings**2, far)
    cells = axes / np.sqrt(np.where(left > 0, left, np.inf))[:, :, np.newaxis]
    squares = np.linalg.eigvalsh(cells.swapaxes(2, 3) @ information[:, 0] @ cells).max(axis=(1, 2))
    return np.where((left > 0).all(axis=(1, 2)), np.sqrt(np.abs(squares)), np.inf)
