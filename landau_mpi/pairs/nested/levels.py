"""Which of the nested meshes each particle lies on."""

import math
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import kernel
from landau_mpi.pairs.mesh.spline_kernels import Some
from landau_mpi.pairs.mesh.splines import first_nodes
from landau_mpi.pairs.nested.blocks import Box

_MOST_LEVELS = 48


@dataclass(frozen=True)
class Nest:
    """Meshes with a node at `center`. The finest has this `spacing`, and a `reach` of so many."""

    center: Floats
    spacing: float
    order: int
    reach: float
    is_graded: bool = False


class Levels:
    """This rank's particles by level. Between one reach and two, a particle passes to the next.

    `extents` has the lowest velocities on each level, and minus the highest.
    """

    def __init__(self, nest: Nest, velocities: Floats) -> None:
        self._nest = nest
        found = _sort_into_levels(velocities, nest.center, 1 / (nest.reach * nest.spacing))
        self._indices, self._shares, self._bounds, self.extents = found

    def on(self, level: int) -> Some:
        part = slice(*self._bounds[level : level + 2])
        return Some(self._indices[part], self._shares[part])

    def boxes(self, all_extents: Floats) -> dict[int, Box]:
        """The nodes that particles touch on each level that has any, given all ranks' extents."""
        nest, extents, boxes = self._nest, all_extents.min(axis=0), {}
        for level in np.flatnonzero(extents[:, 0, 0] < math.inf).tolist():
            corners, spacing = extents[level] * [[1], [-1]], nest.spacing * 2.0**level
            low, high = first_nodes(corners, nest.center, spacing, nest.order).tolist()
            boxes[level] = tuple(range(a, b + nest.order) for a, b in zip(low, high, strict=True))
        return boxes


@kernel
def _sort_into_levels(
    v: Floats, center: Floats, inverse_reach: float
) -> tuple[Integers, Floats, Integers, Floats]:
    d, count = v.shape
    homes, windows = np.zeros(count, np.int64), np.ones(count)
    bounds, extents = np.zeros(_MOST_LEVELS + 2, np.int64), np.empty((_MOST_LEVELS, 2, d))
    extents[:] = math.inf
    for i in range(count):
        square = 0.0
        for axis in range(d):
            square += (v[axis, i] - center[axis]) ** 2
        radius, home = math.sqrt(square) * inverse_reach, 0
        while radius >= 2 and home < _MOST_LEVELS - 2:
            radius, home = radius / 2, home + 1
        t = min(max(radius - 1, 0.0), 1.0)
        homes[i], windows[i] = home, 1 - t * t * (3 - 2 * t)
        for level in range(home, home + 1 + (windows[i] < 1)):
            bounds[level + 2] += 1
            for axis in range(d):
                extents[level, 0, axis] = min(extents[level, 0, axis], v[axis, i])
                extents[level, 1, axis] = min(extents[level, 1, axis], -v[axis, i])
    for level in range(_MOST_LEVELS):
        bounds[level + 2] += bounds[level + 1]
    # Filling each level moves its start on to its end, which is the start of the next.
    indices, shares = np.empty(bounds[-1], np.int64), np.empty(bounds[-1])
    for i in range(count):
        for above in range(1 + (windows[i] < 1)):
            place = bounds[homes[i] + above + 1]
            indices[place], shares[place] = i, 1 - windows[i] if above else windows[i]
            bounds[homes[i] + above + 1] += 1
    return indices, shares, bounds, extents
