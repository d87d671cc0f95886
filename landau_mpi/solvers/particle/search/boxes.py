"""The (2, d) lowest and highest coordinates of points. Of no points, they are ∞ and −∞."""

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, if_less, lane, splat, total
from landau_mpi.jit.vectors import load_some


@inlined
def _bounds(points: Floats) -> Floats:
    """Along an axis where a point is not finite, the ends are not numbers."""
    box = np.empty((2, len(points)))
    for axis in range(len(points)):
        lows, highs, zeros = splat(np.inf), splat(-np.inf), splat(0.0)
        for first in range(0, points.shape[1], LANES):
            x = load_some(points, axis, first)
            lows, highs = if_less(x, lows, x, lows), if_less(highs, x, x, highs)
            zeros += 0.0 * x
        low, high = np.inf, -np.inf
        for k in range(LANES):
            low, high = min(low, lane(lows, k)), max(high, lane(highs, k))
        box[0, axis], box[1, axis] = low + total(zeros), high + total(zeros)
    return box


bounding_box = kernel(_bounds)


@kernel
def bounding_cells(points: Floats, origin: Floats) -> Floats:
    """The same in whole units from an origin, rounded down."""
    box = _bounds(points)
    for end, axis in np.ndindex(box.shape):
        box[end, axis] = np.floor(box[end, axis] - origin[axis])
    return box
