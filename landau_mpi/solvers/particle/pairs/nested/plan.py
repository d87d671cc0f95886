"""The convolutions that a pair's nested meshes need, and this rank's part in them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from landau_mpi.arrays import NodeBox
from landau_mpi.solvers.particle.pairs.mesh.waves import dealt_waves
from landau_mpi.solvers.particle.pairs.nested.blocks import around, coarsened

# The nodes that a group's particles touch on each level, from the finest to the last that has any.
Boxes = tuple[NodeBox | None, ...]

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
    target: NodeBox
    source: NodeBox | None
    waves: range = range(0)


@dataclass(frozen=True)
class Side:
    """A group's `meetings`, from the coarsest level down.

    `whole` has its boxes on each level together with those that hold all finer levels.
    """

    own: Boxes
    whole: Boxes
    meetings: tuple[Meeting, ...]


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
    inner: list[NodeBox | None] = [None]
    for box in own[:-1]:
        below = around(box, inner[-1])
        inner.append(below and coarsened(below, order))
    return tuple(inner)


def _dealt(sides: Sequence[list[Meeting]], rank: int, size: int) -> Iterator[tuple[Meeting, ...]]:
    """The inner meetings come last, so that most ranks only take charges up or fields down."""
    work = {
        (meeting.is_inner, side, -meeting.level): (meeting.source, meeting.target)
        for side, meetings in enumerate(sides)
        for meeting in meetings
        if meeting.source
    }
    keys = sorted(work)
    boxes, factors = [work[key] for key in keys], [_INNER_COST ** key[0] for key in keys]
    waves = dict(zip(keys, dealt_waves(boxes, rank, size, factors), strict=True))
    for side, meetings in enumerate(sides):
        yield tuple(
            replace(one, waves=waves.get((one.is_inner, side, -one.level), range(0)))
            for one in meetings
        )
