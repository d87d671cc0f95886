"""The convolutions that a pair's nested meshes need, and this rank's part in them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate

from landau_mpi.arrays import Box
from landau_mpi.pairs.nested.blocks import around, coarsened
from landau_mpi.pairs.nested.convolution import wave_counts

# The nodes that a group's particles touch on each level, from the finest to the last that has any.
Boxes = tuple[Box | None, ...]

# In profiles, taking a field down to finer levels adds about a quarter to its cost.
_INNER_COST = 1.25


@dataclass(frozen=True)
class Meeting:
    """A field on a level, of which this rank finds the part that comes through some `waves`.

    The targets on a level meet the sources on it and on finer ones. The `inner` targets, those on
    finer levels, meet only the sources on it, and take that field down with them.
    """

    level: int
    is_inner: bool
    target: Box
    source: Box | None
    waves: range = range(0)


@dataclass(frozen=True)
class Side:
    """A group's `meetings`, from the coarsest level down.

    `whole` has its boxes on each level together with those that hold all finer levels.
    """

    own: Boxes
    whole: Boxes
    meetings: tuple[Meeting, ...]


# From one evaluation to the next, the particles seldom leave their boxes.
@lru_cache(maxsize=64)
def plan_for(groups: tuple[Boxes, ...], order: int, rank: int, size: int) -> tuple[Side, ...]:
    """For one group that meets itself, or two that meet each other, on `size` ranks."""
    levels = max(map(len, groups))
    own = [(*boxes, *[None] * (levels - len(boxes))) for boxes in groups]
    inner = [_inner(boxes, order) for boxes in own]
    whole = [tuple(map(around, *pair)) for pair in zip(own, inner, strict=True)]
    meetings = [
        [
            Meeting(level, is_inner, target, sources[-1 - side][level])
            for level in reversed(range(levels))
            for is_inner, targets, sources in ((False, own, whole), (True, inner, own))
            if (target := targets[side][level])
        ]
        for side in range(len(groups))
    ]
    return tuple(map(Side, own, whole, _dealt(meetings, rank, size)))


def _inner(own: Boxes, order: int) -> Boxes:
    inner: list[Box | None] = [None]
    for box in own[:-1]:
        below = around(box, inner[-1])
        inner.append(below and coarsened(below, order))
    return tuple(inner)


def _dealt(sides: Sequence[list[Meeting]], rank: int, size: int) -> Iterator[tuple[Meeting, ...]]:
    """Each rank gets a stretch of all the waves, laid end to end.

    Every rank that shares in a convolution pays its fixed costs, and this way few do. The inner
    meetings come last, so that most ranks only take charges up, or only take fields down.
    """
    work = {
        (meeting.is_inner, side, -meeting.level): wave_counts(meeting.source, meeting.target)
        for side, meetings in enumerate(sides)
        for meeting in meetings
        if meeting.source
    }
    keys = sorted(work)
    costs = [math.prod(work[key]) * sum(work[key]) * _INNER_COST ** key[0] for key in keys]
    cuts = [sum(costs) * before / size for before in (rank, rank + 1)]
    waves = {}
    for key, cost, before in zip(keys, costs, accumulate(costs, initial=0.0), strict=False):
        shares = (min(max((cut - before) / cost, 0.0), 1.0) for cut in cuts)
        waves[key] = range(*(round(share * work[key][0]) for share in shares))
    for side, meetings in enumerate(sides):
        yield tuple(
            replace(one, waves=waves.get((one.is_inner, side, -one.level), range(0)))
            for one in meetings
        )
