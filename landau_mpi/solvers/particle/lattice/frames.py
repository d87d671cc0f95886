"""A species' own frame: the map from velocities to the coordinates in which its lattice lies."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.functions import LOG2_E, inverse_sqrt, log2
from landau_mpi.jit.lanes import LANES, Lanes, if_less, splat
from landau_mpi.jit.matrices import principal_axes
from landau_mpi.jit.vectors import (
    dot,
    offsets,
    scaled,
    store_columns,
    store_some,
    times,
)

# Below this argument, sinh s/s is 1 to round-off.
_TINY = 1e-8
_SERIES = 1e-3
# So many columns of a few rows stay in the first cache.
_BLOCK = 256


@dataclass(frozen=True)
class Frame:
    """The map at one instant: z = matrix (v − center), and x along z with δ|x| = asinh(δ|z|).

    Nodes are one apart in x. With a `grading` δ, their radial spacing far out is δ times the
    distance from the centre. `variance` is that of the species, without its strays.
    """

    center: Floats
    matrix: Floats
    grading: float = 0.0
    variance: float = 0.0

    @cached_property
    def spacings(self) -> Floats:
        """The lattice's spacings at the centre, along its principal axes, in rising order."""
        return 1 / principal_axes(np.ascontiguousarray(self.matrix))[0]

    @cached_property
    def spacing(self) -> float:
        """Their geometric mean."""
        return math.exp(sum(map(math.log, self.spacings.tolist())) / len(self.center))

    def positions(self, velocities: Floats) -> Floats:
        """x, for (d, n) velocities."""
        return self._mapped(velocities)[:-2]

    def velocities(self, positions: Floats) -> Floats:
        z = positions
        if self.grading:
            radii = np.maximum(self.grading * np.sqrt(squared_lengths(positions)), _TINY)
            z = positions * (np.sinh(radii) / radii)
        return self.center[:, np.newaxis] + np.linalg.inv(self.matrix) @ z

    def local_spacings(self, velocities: Floats) -> Floats:
        """The radial spacing at each velocity."""
        return self.spacing * self._mapped(velocities)[-2]  # type: ignore[no-any-return]

    def spacing_at(self, velocity: Floats) -> float:
        if not self.grading:
            return self.spacing
        z = (self.matrix @ (velocity - self.center)).tolist()
        return self.spacing * math.hypot(1, self.grading * math.hypot(*z))

    def cell_volumes(self, velocities: Floats) -> Floats:
        return self.spacing ** len(velocities) * self._mapped(velocities)[-1]  # type: ignore[no-any-return]

    def _mapped(self, velocities: Floats) -> Floats:
        arrays = map(np.ascontiguousarray, (velocities, self.center, self.matrix))
        return _map_kernel(len(velocities))(*arrays, float(self.grading))


@inlined
def stretches(square: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """dx/dz along z and across it, given r² = δ²|z|²; and the second less the first, over r²."""
    along, inverse = inverse_sqrt(1.0 + square), inverse_sqrt(square)
    across = log2(square * inverse + (1.0 + square) * along) * inverse * (1 / LOG2_E)
    # Near the centre the logarithm and the difference lose digits, and the series is exact.
    excess = 1 / 3 - square * (3 / 10 - square * (15 / 56 - square * (35 / 144)))
    across = if_less(square, _SERIES, along + square * excess, across)
    return along, across, if_less(square, _SERIES, excess, (across - along) * inverse * inverse)


@cache
def _map_kernel(d: int) -> Callable[..., Floats]:
    @kernel
    def mapped(v: Floats, center: Floats, matrix: Floats, grading: float) -> Floats:
        """x in d rows; then a cell's radial side and its volume, over those at the centre."""
        rows = np.empty((d + 2, v.shape[1]))
        for i in range(0, v.shape[1], LANES):
            x = times(d, matrix, offsets(d, v, i, center))
            side = volume = splat(1.0)
            if grading:
                along, across, _ = stretches(grading**2 * dot(d, x, x))
                x, side = scaled(across, x), 1.0 / along
                volume = side / (across * across if d == 3 else across)
            store_columns(d, rows, i, x)
            store_some(rows, d, i, side)
            store_some(rows, d + 1, i, volume)
        return rows

    return mapped


def squared_lengths(vectors: Floats) -> Floats:
    return dots(vectors, vectors)


@kernel
def squared_distances(points: Floats, center: Floats) -> Floats:
    squares = np.zeros(points.shape[1])
    for axis in range(len(points)):
        middle = center[axis]
        for i in range(len(squares)):
            squares[i] += (points[axis, i] - middle) ** 2
    return squares


def dots(a: Floats, b: Floats) -> Floats:
    """The products of corresponding columns of two (d, n) arrays."""
    return np.einsum("ai,ai->i", a, b)  # type: ignore[no-any-return]


@kernel
def weighted_sum(values: Floats, weights: Floats) -> float:
    found = 0.0
    for i in range(len(weights)):
        found += weights[i] * values[i]
    return found


@kernel
def weighted_dot(a: Floats, b: Floats, weights: Floats) -> float:
    """Σ w a·b over the columns."""
    found = 0.0
    for axis in range(len(a)):
        for i in range(len(weights)):
            found += weights[i] * a[axis, i] * b[axis, i]
    return found


@kernel
def weighted_products(a: Floats, b: Floats, weights: Floats) -> Floats:
    """Σ w a⊗b over the columns, a block at a time. BLAS is slow on so few rows."""
    sums, weighted = np.zeros((len(a), len(b))), np.empty(_BLOCK)
    for start in range(0, len(weights), _BLOCK):
        w = weights[start : start + _BLOCK]
        for p in range(len(a)):
            x = a[p][start:]
            for i in range(len(w)):
                weighted[i] = w[i] * x[i]
            for q in range(len(b)):
                y, found = b[q][start:], 0.0
                for i in range(len(w)):
                    found += weighted[i] * y[i]
                sums[p, q] += found
    return sums
