"""A group's meshes laid end to end in one array, so that the ranks add them all up at once."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from landau_mpi.arrays import Integers
from landau_mpi.solvers.particle.pairs.mesh.splines import nodes_of_cells, patch_table
from landau_mpi.solvers.particle.pairs.nested.plan import Boxes


@dataclass(frozen=True)
class Strip:
    """The `boxes` that any rank's particles touch, by level, with a row for each of their nodes.

    `own` is the `patch_table` of the planes that this rank's particles touch.
    """

    boxes: Boxes
    own: Integers
    length: int


def rows_by_level(boxes: Boxes) -> list[slice]:
    sizes = (math.prod(map(len, box)) if box else 0 for box in boxes)
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


# From one evaluation to the next, the particles seldom leave their cells.
@lru_cache(maxsize=64)
def strip_for(cells: bytes, dimension: int, order: int, rank: int, size: int) -> Strip:
    """From the `cells` of each rank's `Levels`."""
    ends = np.frombuffer(cells).reshape(size, -1, 2, dimension)
    lows, highs = ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)
    count = np.flatnonzero(lows[:, 0] < math.inf)[-1] + 1
    boxes = tuple(
        nodes_of_cells(low, high, order) if low[0] < math.inf else None
        for low, high in zip(lows[:count].tolist(), highs[:count].tolist(), strict=True)
    )
    own, by_level = [], rows_by_level(boxes)
    for level, (box, rows) in enumerate(zip(boxes, by_level, strict=True)):
        low, high = ends[rank, level].tolist()
        if box and low[0] < math.inf:
            planes, plane = nodes_of_cells(low, high, order)[0], math.prod(map(len, box[1:]))
            start = rows.start + (planes.start - box[0].start) * plane
            own.append((level, start, (planes, *box[1:])))
    return Strip(boxes, patch_table(own, order), by_level[-1].stop)
