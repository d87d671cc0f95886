"""From the charges on a group's nested meshes to the fields on its partner's.

Charges go up from level to level, and fields come down. What each level needs is worked out once
for a set of boxes, since that takes longer than the arithmetic.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from landau_mpi.arrays import Floats, NodeBox, Shape, within
from landau_mpi.solvers.particle.pairs.mesh.channels import field_channels
from landau_mpi.solvers.particle.pairs.mesh.waves import Convolution, wave_counts
from landau_mpi.solvers.particle.pairs.nested.blocks import Passage, prolongation, restriction
from landau_mpi.solvers.particle.pairs.nested.kernel import amplitudes_for
from landau_mpi.solvers.particle.pairs.nested.plan import Boxes, Side, plan_for
from landau_mpi.solvers.particle.pairs.nested.strips import rows_by_level


@dataclass(frozen=True)
class _Ascent:
    """A level takes the charges of all finer ones, if any. Its own lie at a `place` among them."""

    rows: slice
    passage: Passage | None = None
    place: tuple[slice, ...] = ()
    shape: Shape = ()


@dataclass(frozen=True)
class _Descent:
    """A `Meeting`. An inner one has no `rows` in the strip: its field is for the next level."""

    level: int
    rows: slice | None
    shape: Shape
    convolution: Convolution | None
    passage: Passage | None


class Fields:
    """This rank's part of the fields on the targets' strip."""

    def __init__(self, targets: Side, sources: Side, gamma: float, order: int) -> None:
        self._power, self._source_rows = gamma + 2, rows_by_level(sources.own)
        needed = [one.level for one in targets.meetings if one.waves and not one.is_inner]
        self._ascents = [_ascent(sources, k, order) for k in range(max(needed, default=-1) + 1)]
        self._descents = list(_descents(targets, gamma, order))
        self._shape = rows_by_level(targets.own)[-1].stop, self._descents[0].shape[-1]

    def __call__(self, charges: Floats, spacing: float) -> Floats:
        """From the sources' strip, given the spacing of the finest level."""
        with_inner: list[Floats] = []
        for ascent in self._ascents:
            values = own = charges[ascent.rows]
            if ascent.passage:
                values = ascent.passage(with_inner[-1])
                if ascent.place:
                    values[ascent.place] += own.reshape(ascent.shape)
            with_inner.append(values)
        fields = above = np.empty(self._shape)
        for one in self._descents:
            found = fields[one.rows] if one.rows else np.empty(one.shape)
            if one.convolution:
                given = with_inner[one.level] if one.rows else charges[self._source_rows[one.level]]
                one.convolution(given, math.ldexp(spacing, one.level) ** self._power, found)
            else:
                found.fill(0.0)
            if one.passage:
                one.passage.add(above, found)
            if not one.rows:
                above = found
        return fields


# From one evaluation to the next, the particles seldom leave their boxes.
@lru_cache(maxsize=32)
def fields_for(
    groups: tuple[Boxes, ...], gamma: float, order: int, rank: int, size: int
) -> list[Fields]:
    """For one group that meets itself, or for each of two that meet each other."""
    sides = plan_for(groups, order, rank, size)
    return [Fields(*pair, gamma, order) for pair in zip(sides, sides[::-1], strict=True)]


def _ascent(side: Side, level: int, order: int) -> _Ascent:
    rows, own, whole = rows_by_level(side.own)[level], side.own[level], side.whole[level]
    if not (level and (below := side.whole[level - 1]) and whole):
        return _Ascent(rows)
    passage = restriction(below, whole, order, channels=len(whole) + 1)
    if not own:
        return _Ascent(rows, passage)
    return _Ascent(rows, passage, within(own, whole), (*map(len, own), len(own) + 1))


def _descents(side: Side, gamma: float, order: int) -> Iterator[_Descent]:
    """An inner meeting is left out while this rank has nothing to take down."""
    above: NodeBox | None = None
    for one in side.meetings:
        target, channels, convolution = one.target, field_channels(len(one.target)), None
        if one.source and one.waves:
            amplitudes = amplitudes_for(gamma, order, wave_counts(one.source, target))
            convolution = Convolution(one.source, target, amplitudes, one.waves)
        passage = prolongation(above, target, order, channels) if above else None
        if one.is_inner and not (convolution or passage):
            continue
        rows = None if one.is_inner else rows_by_level(side.own)[one.level]
        yield _Descent(one.level, rows, (*map(len, target), channels), convolution, passage)
        above = target if one.is_inner else above
