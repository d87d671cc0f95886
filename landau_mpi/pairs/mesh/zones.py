"""Sorting a species into the particles that size the mesh and those that must not."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from landau_mpi.arrays import Array, Floats, Integers
from landau_mpi.jit import kernel
from landau_mpi.jit.vectors import chosen_range
from landau_mpi.pairs.group import Group
from landau_mpi.parallel import Ranks
from landau_mpi.search.keys import coordinate

# At most this many particles beyond each face of the rest can count as strays.
_STRAYS_PER_FACE = 64
# Histograms stop this many lattice spacings from the lattice's origin.
_REACH = 1 << 14

_CORE, _HALO, _STRAY = range(3)


@dataclass(frozen=True)
class Zone:
    """The `indices` of some of a group, and each rank's lowest and highest velocities of them."""

    group: Group
    indices: Integers
    boxes: Floats

    @classmethod
    def whole(cls, ranks: Ranks, group: Group) -> Self:
        return cls(group, np.arange(len(group)), ranks.stack(_extremes(group.velocities)))

    @cached_property
    def box(self) -> Floats:
        """Around the particles of all ranks."""
        return _around(self.boxes)

    @property
    def is_empty(self) -> bool:
        """On all ranks."""
        return bool((self.boxes[:, 0, 0] > self.boxes[:, 1, 0]).all())

    def particles(self) -> Group:
        return self.group if len(self.indices) == len(self.group) else self.group.take(self.indices)


@dataclass(frozen=True)
class Zones:
    """The core is a box with nearly all the mass, and the halo is the light rest.

    Strays are the few, of any weight, that lie far outside both: this rank's indices, and how many
    all ranks have.
    """

    core: Zone
    halo: Zone
    strays: Integers
    stray_count: int


def bounds_of(zones: Sequence[Zone]) -> Floats:
    """The (2, d) lowest and highest velocities in some zones, on all ranks."""
    return _around(np.array([zone.box for zone in zones]))


def _extremes(v: Floats) -> Floats:
    return np.array([v.min(axis=1, initial=np.inf), v.max(axis=1, initial=-np.inf)])


def _around(boxes: Floats) -> Floats:
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def find_zones(ranks: Ranks, group: Group, halo_share: float) -> Zones:
    """The zones, with less than `halo_share` of the mass beyond each face of the core."""
    v, origin, inverse = group.velocities, group.origin, 1 / group.spacing
    low, high = (_around(ranks.stack(_extremes(v))) - origin) * inverse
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
    kinds = _classify(v, origin, inverse, first[:, np.newaxis] + core, first[:, np.newaxis] + near)
    *parts, strays = (np.flatnonzero(kinds == kind) for kind in (_CORE, _HALO, _STRAY))
    found = ranks.stack(np.append([_box(v, part) for part in parts], len(strays)))
    boxes = found[:, :-1].reshape(-1, 2, 2, len(v))
    inner, outer = (Zone(group, part, boxes[:, k]) for k, part in enumerate(parts))
    return Zones(inner, outer, strays, int(found[:, -1].sum()))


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
    sums, nearest = np.zeros((2, len(v), planes)), np.empty(len(weights), np.int32)
    for axis in range(len(v)):
        start, shift = origin[axis], 0.5 - first[axis]
        for i in range(len(weights)):
            x = coordinate(v[axis, i], start, inverse) + shift
            nearest[i] = np.int32(min(max(x, 0.0), planes - 1.0))
        # Neighbours share their planes, so a run of them is added up before it is stored.
        last, count, mass = np.uint32(0), 0.0, 0.0
        for i in range(len(weights)):
            plane = np.uint32(nearest[i])
            if plane != last:
                sums[0, axis, last] += count
                sums[1, axis, last] += mass
                last, count, mass = plane, 0.0, 0.0
            count, mass = count + 1, mass + weights[i]
        sums[0, axis, last] += count
        sums[1, axis, last] += mass
    return sums


@kernel
def _classify(v: Floats, origin: Floats, inverse: float, core: Floats, near: Floats) -> Array:
    """Each particle's zone. One that is not finite is a stray."""
    kinds = np.zeros(v.shape[1], np.int8)
    for axis in range(len(v)):
        start, (low, high), (far_low, far_high) = origin[axis], core[axis], near[axis]
        for i in range(len(kinds)):
            x = (v[axis, i] - start) * inverse + 0.5
            kind = _CORE if (low <= x) & (x < high) else _HALO
            kinds[i] = max(kinds[i], kind if (far_low <= x) & (x < far_high) else _STRAY)
    return kinds


@kernel
def _box(v: Floats, chosen: Integers) -> Floats:
    """The (2, d) lowest and highest velocities of the chosen particles."""
    box = np.empty((2, len(v)))
    for axis in range(len(v)):
        box[0, axis], box[1, axis] = chosen_range(v[axis], chosen)
    return box
