"""B-splines in one variable. Importing `scipy.interpolate` would take longer than many a run."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from landau_mpi.arrays import Floats, Integers

DEGREE = 3


@cache
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """Points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def gauss_points(edges: Floats, count: int) -> tuple[Floats, Floats]:
    """Points and weights, with `count` in each cell."""
    (points, weights), widths = gauss_rule(count), np.diff(edges)[:, np.newaxis]
    return (edges[:-1, np.newaxis] + widths * points).ravel(), (widths * weights).ravel()


def divided(edges: Floats, parts: int) -> Floats:
    """The edges with each cell cut into equal parts."""
    return np.interp(np.arange(parts * (len(edges) - 1) + 1) / parts, range(len(edges)), edges)


class Splines:
    """The basis on some cells, with `order` Gauss points in each."""

    def __init__(self, edges: Floats, degree: int, order: int) -> None:
        self.edges, self.degree, self.order = edges, degree, order
        self.widths = np.diff(edges)
        self.cells, self.size = len(edges) - 1, len(edges) - 1 + degree
        self.points, self.weights = gauss_points(edges, order)
        self._knots = np.concatenate([edges[:1].repeat(degree), edges, edges[-1:].repeat(degree)])

    def local(self, x: Floats, derivative: int = 0) -> tuple[Integers, Floats]:
        """The indices and values of the functions that reach each x, by de Boor's recurrence."""
        cell = np.searchsorted(self.edges[1:-1], x, side="right")
        p, values = self.degree, np.ones((1, len(x)))
        knots = self._knots[cell + np.arange(1, 2 * p + 1)[:, np.newaxis]]
        for k in range(1, p + 1):
            low, high = knots[p - k : p], knots[p : p + k]
            shares, values = values / (high - low), np.zeros((k + 1, len(x)))
            falling, rising = (-k, k) if k > p - derivative else (high - x, x - low)
            values[:-1] = falling * shares
            values[1:] += rising * shares
        return cell[:, np.newaxis] + np.arange(p + 1), values.T

    def matrix(self, x: Floats) -> sparse.csr_array:
        """From coefficients to the values at x."""
        return rows_of(*self.local(x), self.size)

    @cached_property
    def centres(self) -> Floats:
        """The coefficients of x itself, which say where each function lies."""
        return np.asarray(self._inner_knots.mean(axis=1))

    def following(self, jet: Callable[[Floats], Sequence[Floats]]) -> Floats:
        """The coefficients that follow a function, from its value and first two derivatives.

        This is de Boor and Fix's local rule, which is exact for a cubic.
        """
        before, middle, after = self._inner_knots.T
        (value, slope, curve), low, high = jet(middle), before - middle, after - middle
        return np.asarray(value + slope * (low + high) / 3 + curve * low * high / 6)

    @cached_property
    def misfit(self) -> sparse.csr_array:
        """From coefficients to about how far the spline is from a smooth curve, at each inner edge.

        The jump of the third derivative stands for h f⁗, and the best fit errs by h⁴ f⁗/720.
        """
        indices, third = self.local(self.edges[:-1], self.degree)
        jumps = np.zeros((self.cells - 1, self.degree + 2))
        jumps[:, 1:] = third[1:]
        jumps[:, :-1] -= third[:-1]
        widths = (self.widths[1:] + self.widths[:-1])[:, np.newaxis] / 2
        reached = np.column_stack([indices[:-1], indices[1:, -1]])
        return rows_of(reached, jumps * widths**self.degree / 720, self.size)

    @property
    def _inner_knots(self) -> Floats:
        return sliding_window_view(self._knots[1:-1], self.degree)


def rows_of(indices: Integers, values: Floats, columns: int) -> sparse.csr_array:
    """The matrix that has equally many entries in each row."""
    rows, count = values.shape
    starts = np.arange(0, rows * count + 1, count)
    return sparse.csr_array((values.ravel(), indices.ravel(), starts), (rows, columns))
