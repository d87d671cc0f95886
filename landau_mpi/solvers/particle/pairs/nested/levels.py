"""Which of the nested meshes each particle lies on."""

import math
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import kernel
from landau_mpi.jit.vectors import chosen_range
from landau_mpi.solvers.particle.pairs.mesh.splines import Some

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

    `cells` has the lowest and highest cell on each level, as (levels, 2, d): ∞ and −∞ if none.
    """

    def __init__(self, nest: Nest, velocities: Floats) -> None:
        inverses = 1 / nest.spacing, 1 / (nest.reach * nest.spacing)
        found = _sort_into_levels(velocities, nest.center, *inverses)
        indices, shares, bounds, self.cells = found
        self.particles = Some(indices, bounds, shares)


@kernel
def _sort_into_levels(
    v: Floats, center: Floats, inverse_spacing: float, inverse_reach: float
) -> tuple[Integers, Floats, Integers, Floats]:
    d, count = v.shape
    radii, homes, windows = np.zeros(count), np.zeros(count, np.int64), np.empty(count)
    for axis in range(d):
        middle = center[axis]
        for i in range(count):
            radii[i] += (v[axis, i] - middle) ** 2
    for i in range(count):
        radii[i] = math.sqrt(radii[i]) * inverse_reach
    # Every loop here is over all particles and has no branch, so that it is vectorised.
    top = 0
    while top < _MOST_LEVELS - 2:
        beyond = 0
        for i in range(count):
            is_beyond = radii[i] >= 2
            radii[i] *= 0.5 if is_beyond else 1.0
            homes[i], beyond = homes[i] + is_beyond, beyond + is_beyond
        if not beyond:
            break
        top += 1
    for i in range(count):
        t = min(max(radii[i] - 1, 0.0), 1.0)
        windows[i] = 1 - t * t * (3 - 2 * t)

    bounds, cells = np.zeros(_MOST_LEVELS + 1, np.int64), np.full((_MOST_LEVELS, 2, d), math.inf)
    cells[:, 1] = -math.inf
    indices, shares, place = np.empty(2 * count + 1, np.int64), np.empty(2 * count + 1), 0
    for level in range(top + 2):
        for i in range(count):
            is_home = homes[i] == level
            indices[place], shares[place] = i, windows[i] if is_home else 1 - windows[i]
            place += is_home | ((homes[i] == level - 1) & (windows[i] < 1))
        bounds[level + 1 :] = place
        inverse = math.ldexp(inverse_spacing, -level)
        for axis in range(d):
            for end, x in enumerate(chosen_range(v[axis], indices[bounds[level] : place])):
                cells[level, end, axis] = np.floor((x - center[axis]) * inverse)
    return indices, shares, bounds, cells
