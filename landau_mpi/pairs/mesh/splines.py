"""B-splines between particles and a patch of the mesh.

A patch is (x, y, z, channels), or (y, z, channels) in 2D, so that the values along z that a
particle touches are adjacent. It is followed in memory by one spare vector.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers, aligned_zeros
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, load, splat, store
from landau_mpi.jit.splines import spline_pieces, spline_weights
from landau_mpi.pairs.group import Group


class Some(NamedTuple):
    """Some of a group's particles, each of which counts by a share."""

    indices: Integers
    shares: Floats


_ALL = Some(np.empty(0, np.int64), np.empty(0))


def field_channels(dimension: int) -> int:
    """The components of D = A∗w with a ≤ b, then those of b = A∗(wG)."""
    return dimension * (dimension + 3) // 2


def spline_window(order: int, period: int) -> Floats:
    """The transform of the spline's values at the nodes. Dividing by it makes it interpolate."""
    at_nodes = spline_pieces(order)[0, :order]
    angles = 2 * np.pi * np.outer(np.fft.fftfreq(period), np.arange(order) - (order // 2 - 1))
    return np.cos(angles) @ at_nodes


def first_nodes(velocities: Floats, origin: Floats, spacing: float, order: int) -> Integers:
    """The index of the first mesh node that a particle touches, for (…, d) velocities."""
    return np.floor((velocities - origin) * (1 / spacing)).astype(np.int64) - (order // 2 - 1)


class Patch:
    """The nodes low ≤ index < high of a mesh with a node at `origin`, and values on them."""

    def __init__(
        self, origin: Floats, spacing: float, order: int, box: Integers, channels: int
    ) -> None:
        shape = box[1] - box[0]
        self._memory = aligned_zeros(math.prod(shape) * channels + LANES)
        self.values = self._memory[:-LANES].reshape(*shape, channels)
        self._sizes = len(origin), order
        self._place = origin, 1 / spacing, box[0] + (order // 2 - 1), shape, spline_pieces(order)

    def spread(self, group: Group) -> None:
        """Add the particles' w and wG to the channels."""
        arrays = group.velocities, group.weights, group.scores
        _spread_kernel(*self._sizes, False)(*arrays, _ALL, self._memory, *self._place)

    def spread_some(self, group: Group, some: Some) -> None:
        arrays = group.velocities, group.weights, group.scores
        _spread_kernel(*self._sizes, True)(*arrays, some, self._memory, *self._place)

    def rates(self, group: Group) -> Floats:
        """b − D G at the particles."""
        rates = np.empty_like(group.scores)
        arrays = group.velocities, group.scores, rates
        _gather_kernel(*self._sizes, False)(*arrays, _ALL, self._memory, *self._place)
        return rates

    def add_some_rates(self, group: Group, some: Some, rates: Floats) -> None:
        arrays = group.velocities, group.scores, rates
        _gather_kernel(*self._sizes, True)(*arrays, some, self._memory, *self._place)


@inlined
def _locate(
    d: int,
    order: int,
    v: Floats,
    i: int,
    place: tuple[Floats, float, Integers, Integers, Floats],
    weights: Floats,
) -> int:
    """Put particle i's weights along each axis in `weights`; return its first node's number."""
    origin, inverse_spacing, low, shape, pieces = place
    node = 0
    for axis in range(d):
        x = (v[axis, i] - origin[axis]) * inverse_spacing
        cell = np.floor(x)
        store(weights, (axis + 3 - d) * LANES, spline_weights(order, pieces, x - cell))
        node = node * shape[axis] + int(cell) - low[axis]
    return node


@cache
def _spread_kernel(d: int, order: int, only_some: bool) -> Callable[..., None]:
    channels = d + 1
    vectors = -(-order * channels // LANES)

    @kernel
    def spread(v: Floats, w: Floats, g: Floats, some: Some, patch: Floats, *place: Floats) -> None:
        weights, column = np.ones((3, LANES)), np.zeros(vectors * LANES)
        row, rows = int(place[3][d - 1]) * channels, int(place[3][d - 2])
        for j in range(len(some.indices) if only_some else len(w)):
            i = some.indices[j] if only_some else j
            weight = w[i] * some.shares[j] if only_some else w[i]
            corner = _locate(d, order, v, i, place, weights) * channels  # type: ignore[arg-type]
            for r in range(order):
                column[r * channels] = weights[2, r] * weight
                for axis in range(d):
                    column[r * channels + 1 + axis] = weights[2, r] * weight * g[axis, i]
            for k in range(vectors):
                along_z = load(column, k * LANES)
                for p in range(order if d == 3 else 1):
                    in_plane = weights[0, p] * along_z
                    for q in range(order):
                        at = corner + (p * rows + q) * row + k * LANES
                        store(patch, at, load(patch, at) + weights[1, q] * in_plane)

    return spread


@cache
def _gather_kernel(d: int, order: int, only_some: bool) -> Callable[..., None]:
    channels = field_channels(d)
    vectors = -(-order * channels // LANES)

    @kernel
    def gather(
        v: Floats, g: Floats, rates: Floats, some: Some, patch: Floats, *place: Floats
    ) -> None:
        weights, column = np.ones((3, LANES)), np.zeros(vectors * LANES)
        fields = np.zeros(channels)
        row, rows = int(place[3][d - 1]) * channels, int(place[3][d - 2])
        for j in range(len(some.indices) if only_some else v.shape[1]):
            i = some.indices[j] if only_some else j
            corner = _locate(d, order, v, i, place, weights) * channels  # type: ignore[arg-type]
            for k in range(vectors):
                along_z = splat(0.0)
                for p in range(order if d == 3 else 1):
                    in_plane = splat(0.0)
                    for q in range(order):
                        at = corner + (p * rows + q) * row + k * LANES
                        in_plane += weights[1, q] * load(patch, at)
                    along_z += weights[0, p] * in_plane
                store(column, k * LANES, along_z)
            for channel in range(channels):
                field = 0.0
                for r in range(order):
                    field += weights[2, r] * column[r * channels + channel]
                fields[channel] = field
            for a in range(d):
                rate = fields[channels - d + a]
                for b in range(d):
                    rate -= fields[component(d, a, b)] * g[b, i]
                rates[a, i] = rates[a, i] + some.shares[j] * rate if only_some else rate

    return gather


@inlined
def component(d: int, a: int, b: int) -> int:
    """The place of D_ab among the components with a ≤ b."""
    row = min(a, b)
    return row * (2 * d - row - 1) // 2 + max(a, b)
