"""Sorting a species into the particles that size the mesh and those that must not."""

from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import kernel
from landau_mpi.pairs.group import Group
from landau_mpi.parallel import Ranks
from landau_mpi.search.keys import coordinate

# At most this many particles beyond each face of the rest can count as strays.
_STRAYS_PER_FACE = 64
# Histograms stop this many lattice spacings from the lattice's origin.
_REACH = 1 << 14

_CORE, _HALO, _STRAY = range(3)


@dataclass(frozen=True)
class Zones:
    """Indices of this rank's particles in each zone, and how many all ranks have of the last two.

    The core is a box with nearly all the mass, and the halo is the light rest. Strays are the
    few, of any weight, that lie far outside both.
    """

    core: Integers
    halo: Integers
    strays: Integers
    halo_count: int
    stray_count: int


def find_zones(ranks: Ranks, group: Group, halo_share: float) -> Zones:
    """The zones, with less than `halo_share` of the mass beyond each face of the core."""
    v, origin, inverse = group.velocities, group.origin, 1 / group.spacing
    low, high = (bounding_box(ranks, v)[0] - origin) * inverse
    first = np.floor(np.clip(np.nan_to_num(low), -_REACH, _REACH))
    planes = int(np.clip(np.nan_to_num(high - first).max(), 0, 2 * _REACH)) + 2
    counts, masses = ranks.sum(_histograms(v, group.weights, origin, inverse, first, planes))

    crowd = np.array([_trimmed(row, min(_STRAYS_PER_FACE, row.sum() / 16)) for row in counts])
    margin = (crowd[:, 1] - crowd[:, 0]).max() / 4 + 4
    near = crowd + np.array([-margin, margin])
    for row, (start, stop) in zip(masses, np.maximum(near, 0).astype(int), strict=True):
        row[:start] = row[stop + 1 :] = 0
    core = np.array([_trimmed(row, halo_share * row.sum()) for row in masses])
    # A second mesh pays only if it makes the first much smaller.
    if np.prod(np.diff(core) / np.diff(crowd)) > 0.7:
        core = near
    zone = _classify(v, origin, inverse, first[:, np.newaxis] + core, first[:, np.newaxis] + near)
    core_part, halo, strays = (np.flatnonzero(zone == kind) for kind in (_CORE, _HALO, _STRAY))
    return Zones(core_part, halo, strays, *map(int, ranks.sum([len(halo), len(strays)])))


def bounding_box(ranks: Ranks, velocities: Floats) -> tuple[Floats, Floats]:
    """The (2, d) lowest and highest velocities on all ranks, and on each."""
    mine = np.array([velocities.min(axis=1, initial=np.inf), velocities.max(1, initial=-np.inf)])
    boxes = ranks.stack(mine)
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]), boxes


def _trimmed(histogram: Floats, allowance: float) -> tuple[int, int]:
    """The range of bins left when up to `allowance` is cut from each end."""
    start = np.searchsorted(np.cumsum(histogram), allowance, side="right")
    end = np.searchsorted(np.cumsum(histogram[::-1]), allowance, side="right")
    return (int(start), len(histogram) - int(end)) if histogram.any() else (0, len(histogram))


@kernel
def _histograms(
    v: Floats, weights: Floats, origin: Floats, inverse: float, first: Floats, planes: int
) -> Floats:
    """The number and the mass of the particles nearest each lattice plane, along each axis."""
    sums = np.zeros((2, len(v), planes))
    for axis in range(len(v)):
        start, shift = origin[axis], 0.5 - first[axis]
        # Neighbours share their planes, so a run of them is added up before it is stored.
        last, count, mass = 0, 0.0, 0.0
        for i in range(len(weights)):
            plane = min(max(int(coordinate(v[axis, i], start, inverse) + shift), 0), planes - 1)
            if plane != last:
                sums[0, axis, last] += count
                sums[1, axis, last] += mass
                last, count, mass = plane, 0.0, 0.0
            count, mass = count + 1, mass + weights[i]
        sums[0, axis, last] += count
        sums[1, axis, last] += mass
    return sums


@kernel
def _classify(v: Floats, origin: Floats, inverse: float, core: Floats, near: Floats) -> Integers:
    zone = np.zeros(v.shape[1], np.int64)
    for axis in range(len(v)):
        start, (low, high), (far_low, far_high) = origin[axis], core[axis], near[axis]
        for i in range(len(zone)):
            x = (v[axis, i] - start) * inverse + 0.5
            kind = _CORE if low <= x < high else _HALO
            zone[i] = max(zone[i], kind if far_low <= x < far_high else _STRAY)
    return zone
