"""What a species' Fisher information asks of a frame.

`information` has ⟨F⊗F⟩ and ⟨r² F⊗F⟩ for each of several weightings, and all must be resolved.
"""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.jit.matrices import add_with_axes, largest_along, principal_axes


@kernel
def coarseness_of(information: Floats, matrix: Floats, growth: float) -> float:
    """The resolution of a frame whose spacing grows by this share of itself in a unit of r."""
    (inverses, axes), worst = principal_axes(matrix), 0.0
    for k in range(len(information)):
        both = information[k, 0] + growth**2 * information[k, 1]
        worst = max(worst, largest_along(both, axes, 1 / inverses))
    return math.sqrt(worst)


@kernel
def uniform_matrix(information: Floats, longest: float, resolution: float, least: float) -> Floats:
    """Of the frame with cells up to `longest` times their width, and 1/`least` long at most."""
    d = information.shape[2]
    whole, matrix = np.zeros((d, d)), np.zeros((d, d))
    for k in range(len(information)):
        # The shift leaves no eigenvalue of the excess negative.
        excess, shift = information[k, 0] - whole, 0.0
        for a in range(d):
            shift += whole[a, a]
        for a in range(d):
            excess[a, a] += shift
        values, axes = principal_axes(excess)
        add_with_axes(np.maximum(values - shift, 0.0), axes, whole)
    values, axes = principal_axes(whole)
    inverses = np.sqrt(np.maximum(values, values[0] / longest**2)) / resolution
    add_with_axes(np.maximum(inverses, least), axes, matrix)
    return matrix


@kernel
def inverse_spacings(information: Floats, resolution: float, gradings: Floats) -> Floats:
    """At the centre of a round frame with each grading; infinite if that is too steep."""
    squares = np.zeros(len(gradings))
    for k in range(len(information)):
        far, axes = principal_axes(information[k, 1])
        for j, grading in enumerate(gradings):
            left, square = resolution**2 - grading**2 * far, math.inf
            if left[0] > 0:
                square = largest_along(information[k, 0], axes, 1 / np.sqrt(left))
            squares[j] = max(squares[j], square)
    return np.sqrt(squares)
