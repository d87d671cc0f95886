"""Matrices that couple each spline with its neighbours in speed and pitch."""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from landau_mpi.arrays import Floats
from landau_mpi.solvers.axisymmetric.cells.splines import Splines, rows_of


class Neighbours:
    """The layout of a *stencil*: a row for each spline, with an entry for each neighbour."""

    def __init__(self, speed: Splines, pitch: Splines) -> None:
        i, j = (
            np.add.outer(np.arange(s.size), np.arange(-s.degree, s.degree + 1))
            for s in (speed, pitch)
        )
        i, j = i[:, np.newaxis, :, np.newaxis], j[:, np.newaxis]
        self.size, self.band = speed.size * pitch.size, speed.degree * pitch.size + pitch.degree
        exists = ((i >= 0) & (i < speed.size) & (j >= 0) & (j < pitch.size)).reshape(self.size, -1)
        self._columns = (i * pitch.size + j).reshape(self.size, -1) * exists
        self.entries = np.flatnonzero(exists)
        rows, columns = self.entries // exists.shape[1], self._columns.ravel()[self.entries]
        self.places = columns * (3 * self.band + 1) + 2 * self.band + rows - columns

    def matrix(self, stencil: Floats) -> sparse.csr_array:
        return rows_of(self._columns, stencil, self.size)


class Factors:
    """A stencil's LU factors. Splines that lie wholly beyond an edge have no row, and stay zero."""

    def __init__(self, neighbours: Neighbours, stencil: Floats) -> None:
        # Rows of one size keep the pivots local, and so a faint tail keeps its digits.
        sizes = np.abs(stencil).max(axis=1, keepdims=True)
        self._scales, self._band = 1 / np.where(sizes > 0, sizes, np.inf), neighbours.band
        packed = np.zeros((neighbours.size, 3 * self._band + 1))
        packed.ravel()[neighbours.places] = (stencil * self._scales).ravel()[neighbours.entries]
        packed[sizes[:, 0] == 0, 2 * self._band] = 1.0
        self._lu, self._pivots, _ = lapack.dgbtrf(packed.T, *[self._band] * 2, overwrite_ab=True)

    def solve(self, loads: Floats) -> Floats:
        """For one vector, or for each column."""
        scaled = loads.reshape(len(loads), -1) * self._scales
        found, _ = lapack.dgbtrs(self._lu, self._band, self._band, scaled, self._pivots)
        return np.asarray(found.reshape(loads.shape))
