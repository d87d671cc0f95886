"""Sums and principal axes of small matrices.

Every rank needs them in every evaluation, and there a call to LAPACK costs far more than the
arithmetic.
"""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit.compiler import inlined, kernel

_ROUND_OFF, _MOST_SWEEPS = 2e-16, 30


@kernel
def principal_axes(matrix: Floats) -> tuple[Floats, Floats]:
    """The singular values in falling order, and the right vectors as columns, by Jacobi's method.

    For a symmetric matrix with no negative eigenvalue, these are its eigenvalues and axes.
    """
    d, largest = len(matrix), 0.0
    for value in matrix.flat:
        largest = max(largest, abs(value))
    # The columns of the matrix, over those of the identity. Scaled, so that no square overflows.
    both = np.zeros((2 * d, d))
    for a, b in np.ndindex(d, d):
        both[a, b], both[d + a, b] = matrix[a, b] / (largest or 1.0), a == b
    for _ in range(_MOST_SWEEPS):
        turns = 0
        for b in range(d):
            for a in range(b):
                turns += _make_orthogonal(both, a, b)
        if not turns:
            break
    values, axes = np.empty(d), np.empty((d, d))
    for a in range(d):
        square, place = _overlap(both, a, a), 0
        for b in range(d):
            other = _overlap(both, b, b)
            place += other > square or (not other < square and b < a)
        values[place] = largest * math.sqrt(square)
        for k in range(d):
            axes[k, place] = both[d + k, a]
    return values, axes


@inlined
def summed(matrices: Floats) -> Floats:
    """`matrices.sum(axis=0)`, which numba takes seconds to compile."""
    count, rows, columns = matrices.shape
    found = np.zeros((rows, columns))
    for k in range(count):
        for a in range(rows):
            for b in range(columns):
                found[a, b] += matrices[k, a, b]
    return found


@inlined
def _overlap(both: Floats, a: int, b: int) -> float:
    found = 0.0
    for k in range(both.shape[1]):
        found += both[k, a] * both[k, b]
    return found


@inlined
def _make_orthogonal(both: Floats, a: int, b: int) -> bool:
    """Turn two columns in their plane, unless they are orthogonal already."""
    first, second, overlap = _overlap(both, a, a), _overlap(both, b, b), _overlap(both, a, b)
    if not abs(overlap) > _ROUND_OFF * math.sqrt(first * second):
        return False
    half = (second - first) / 2
    tangent = overlap / (half + math.copysign(math.hypot(half, overlap), half))
    cosine = 1 / math.sqrt(1 + tangent * tangent)
    for k in range(len(both)):
        x, y = both[k, a], both[k, b]
        both[k, a], both[k, b] = cosine * (x - tangent * y), cosine * (y + tangent * x)
    return True
