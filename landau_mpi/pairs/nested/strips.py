"""A group's meshes laid end to end in one array, so that the ranks add them all up at once."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from landau_mpi.arrays import Box, Floats
from landau_mpi.pairs.mesh.splines import nodes_of_cells
from landau_mpi.pairs.nested.plan import Boxes


@dataclass(frozen=True)
class Strip:
    """By level: the `boxes` that any rank's particles touch, and their `rows` in the array.

    `own` has the level, box and rows of the planes that this rank's particles touch.
    """

    boxes: Boxes
    rows: dict[int, slice]
    own: list[tuple[int, Box, slice]]
    length: int

    def by_level(self, values: Floats) -> dict[int, Floats]:
        """Views of (rows, channels) values, each in the shape of its box."""
        return {
            level: values[self.rows[level]].reshape(*map(len, box), -1)
            for level, box in enumerate(self.boxes)
            if box
        }


# From one evaluation to the next, the particles seldom leave their cells.
@lru_cache(maxsize=64)
def strip_for(cells: bytes, dimension: int, order: int, rank: int, size: int) -> Strip:
    """From the `Levels.cells` of each rank."""
    ends = np.frombuffer(cells).reshape(size, -1, 2, dimension)
    lows, highs = ends[:, :, 0].min(axis=0), ends[:, :, 1].max(axis=0)
    boxes, rows, own, length = {}, {}, [], 0
    for level in np.flatnonzero(lows[:, 0] < math.inf).tolist():
        box = boxes[level] = nodes_of_cells(lows[level].tolist(), highs[level].tolist(), order)
        plane = math.prod(map(len, box[1:]))
        rows[level] = slice(length, length + len(box[0]) * plane)
        if ends[rank, level, 0, 0] < math.inf:
            low, high = ends[rank, level].tolist()
            planes = nodes_of_cells(low, high, order)[0]
            start = length + (planes.start - box[0].start) * plane
            own.append((level, (planes, *box[1:]), slice(start, start + len(planes) * plane)))
        length = rows[level].stop
    return Strip(tuple(map(boxes.get, range(max(boxes) + 1))), rows, own, length)
