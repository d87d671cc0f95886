"""Sorting a species into the particles that size the mesh and those that must not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from landau_mpi.arrays import Array, Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.vectors import chosen_range
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.search.boxes import bounding_box
from landau_mpi.solvers.particle.search.keys import coordinate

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
        box = bounding_box(np.ascontiguousarray(group.velocities))
        return cls(group, np.arange(len(group)), ranks.stack(box))

    @cached_property
    def box(self) -> Floats:
        """Around the particles of all ranks."""
        return _around(self.boxes)

    @property
    def is_empty(self) -> bool:
        """On all ranks."""
        return bool(self.box[0, 0] > self.box[1, 0])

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


@kernel
def _around(boxes: Floats) -> Floats:
    box: Floats = boxes[0].copy()
    for k, axis in np.ndindex(len(boxes), boxes.shape[2]):
        box[0, axis] = np.minimum(box[0, axis], boxes[k, 0, axis])
        box[1, axis] = np.maximum(box[1, axis], boxes[k, 1, axis])
    return box


def find_zones(ranks: Ranks, group: Group, halo_share: float) -> Zones:
    """The zones, with less than `halo_share` of the mass beyond each face of the core."""
    v, origin, inverse = np.ascontiguousarray(group.velocities), group.origin, 1 / group.spacing
    first, planes = _planes(_around(ranks.stack(bounding_box(v))), origin, inverse)
    counts, masses = ranks.sum(_histograms(v, group.weights, origin, inverse, first, planes))
    kinds = _classify(v, origin, inverse, _ends(counts, masses, halo_share, first))
    *parts, strays = ((kinds == kind).nonzero()[0] for kind in (_CORE, _HALO, _STRAY))
    found = ranks.stack(np.concatenate([*(_box(v, part) for part in parts), len(strays)], None))
    boxes = found[:, :-1].reshape(-1, 2, 2, len(v)).swapaxes(0, 1).copy()
    core, halo = (Zone(group, *one) for one in zip(parts, boxes, strict=True))
    return Zones(core, halo, strays, int(found[:, -1].sum()))


@kernel
def _planes(box: Floats, origin: Floats, inverse: float) -> tuple[Floats, int]:
    """The first lattice plane of each axis's histogram, and the length of all."""
    first, most = np.empty(len(origin)), 0.0
    for axis in range(len(origin)):
        low, high = (box[0, axis] - origin[axis]) * inverse, (box[1, axis] - origin[axis]) * inverse
        first[axis] = np.floor(min(max(low, -_REACH), _REACH)) if not math.isnan(low) else 0.0
        most = high - first[axis] if high - first[axis] > most else most
    return first, int(min(most, 2 * _REACH)) + 2


@kernel
def _ends(counts: Floats, masses: Floats, halo_share: float, first: Floats) -> Floats:
    """(2, d, 2): in planes, the low and high ends of the core, and of all but the strays."""
    shape = len(first), 2
    core, crowd, near = np.empty(shape), np.empty(shape), np.empty(shape)
    for axis, row in enumerate(counts):
        crowd[axis] = _trimmed(row, min(_STRAYS_PER_FACE, row.sum() / 16))
    margin = (crowd[:, 1] - crowd[:, 0]).max() / 4 + 4
    share_of_volume = 1.0
    for axis, row in enumerate(masses):
        low, high = near[axis] = crowd[axis, 0] - margin, crowd[axis, 1] + margin
        row[: int(max(low, 0))] = row[int(high) + 1 :] = 0.0
        low, high = core[axis] = _trimmed(row, halo_share * row.sum())
        share_of_volume *= (high - low) / (crowd[axis, 1] - crowd[axis, 0])
    ends = np.empty((2, len(first), 2))
    for axis, end in np.ndindex(near.shape):
        # A second mesh pays only if it makes the first much smaller.
        ends[0, axis, end] = first[axis] + (near if share_of_volume > 0.7 else core)[axis, end]
        ends[1, axis, end] = first[axis] + near[axis, end]
    return ends


@inlined
def _trimmed(histogram: Floats, allowance: float) -> tuple[int, int]:
    """The range of bins left when up to `allowance` is cut from each end."""
    start, end = _bins_within(histogram, allowance), _bins_within(histogram[::-1], allowance)
    return (start, len(histogram) - end) if histogram.any() else (0, len(histogram))


@inlined
def _bins_within(histogram: Floats, allowance: float) -> int:
    found = 0.0
    for k in range(len(histogram)):
        found += histogram[k]
        if found > allowance:
            return k
    return len(histogram)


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
def _classify(v: Floats, origin: Floats, inverse: float, ends: Floats) -> Array:
    """Each particle's zone. One that is not finite is a stray."""
    kinds = np.zeros(v.shape[1], np.int8)
    for axis in range(len(v)):
        start, (low, high), (far_low, far_high) = origin[axis], ends[0, axis], ends[1, axis]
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
