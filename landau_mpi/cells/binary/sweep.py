"""The compiled pass over cells."""

import math
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.cells.binary.cell import DENSITY, Cell, copy_out, fill, side_of
from landau_mpi.cells.binary.conserving import conserve
from landau_mpi.cells.binary.draws import draw
from landau_mpi.cells.binary.guiding import (
    Guide,
    amend,
    linearise,
    moments_to_guide,
    solve,
)
from landau_mpi.cells.binary.law import TINY, Law
from landau_mpi.cells.binary.moments import measure
from landau_mpi.cells.binary.pace import steps_needed
from landau_mpi.cells.binary.pairing import Meeting, Pairs, deal, meeting_of
from landau_mpi.cells.binary.turning import turn
from landau_mpi.jit import inlined, kernel

# One of Newton's steps would leave an error of second order in the angles, which is a bias. After
# the second, they go on until their square is a small share of the first's, or stops shrinking.
_MOST_NEWTON_STEPS, _CONVERGED, _SHRINKING = 4, 1e-3, 0.3


class Plasma(NamedTuple):
    """What all cells share. The velocities are changed in place."""

    velocities: Floats
    weights: Floats
    # The particles, sorted by cell and then by species.
    members: Integers
    masses: Floats
    heaviest_mass: float
    # (d − 1) B/μ² times the duration, by two species: for each cell, or once for all.
    exposures: Floats
    directions: Floats
    seed: np.uint64


class Timetable(NamedTuple):
    """Each pair of species takes its own steps, in the order of their middles."""

    # Both are by two species, as parts of the duration.
    left: Floats
    due: Floats


@inlined
def _begin(timetable: Timetable, cell: Cell, exposures: Floats) -> int:
    """Returns the number of meetings."""
    count, starts, census = 0, cell.starts, cell.census
    for s in range(len(census)):
        for t in range(s + 1):
            meets = starts[s + 1] - starts[s] > (s == t) and starts[t + 1] > starts[t]
            meets = meets and exposures[s, t] > 0 and census[s, DENSITY] + census[t, DENSITY] > TINY
            timetable.left[s, t], timetable.due[s, t] = 1.0, 0.0 if meets else math.inf
            count += meets
    return count


@inlined
def _next(due: Floats) -> tuple[int, int]:
    s = t = 0
    for i in range(len(due)):
        for j in range(i + 1):
            if due[i, j] < due[s, t]:
                s, t = i, j
    return s, t


@inlined
def _step(
    cell: Cell,
    pairs: Pairs,
    guide: Guide,
    meeting: Meeting,
    part: float,
    law: Law,
    plasma: Plasma,
    key: np.uint64,
    species: tuple[int, int],
) -> None:
    d, stages = law.dimension, (guide.before, guide.goal, guide.now)
    before, goal, now = stages
    length = deal(cell, meeting, draw(key, 0), pairs)
    measure(cell, meeting, d, before)
    for k in range(len(goal)):
        goal[k] = before[k]
    turn(cell, pairs, length, meeting, part, law, plasma.directions, draw(key, 1), goal)
    guided, last, small = moments_to_guide(meeting, plasma.heaviest_mass), math.inf, 0.0
    for done in range(_MOST_NEWTON_STEPS + 1):
        measure(cell, meeting, d, now)
        if not guided or done == _MOST_NEWTON_STEPS:
            break
        if not done:
            linearise(cell, pairs, length, meeting, d, guided, guide)
        change = solve(guide, meeting.sides, guided)
        if not change < _SHRINKING * last or (done > 1 and change < small):
            break
        amend(cell, pairs, length, meeting, d, guide.coefficients)
        last, small = change, max(small, _CONVERGED * change)
    for spares_all in (1, 0):
        if not conserve(cell, meeting, d, guided * spares_all, stages, species, spares_all):
            break
        measure(cell, meeting, d, now)


@kernel
def sweep(
    plasma: Plasma,
    law: Law,
    labels: Integers,
    bounds: Integers,
    cell: Cell,
    pairs: Pairs,
    guide: Guide,
    timetable: Timetable,
) -> None:
    """Collide the cells with these labels. `bounds` has a row for each, which divides `members`.

    The other arguments are scratch space.
    """
    masses = plasma.masses
    for c in range(len(labels)):
        unit, digest = fill(cell, plasma.velocities, plasma.weights, plasma.members, bounds[c])
        key = draw(draw(plasma.seed, labels[c]), digest)
        exposures = plasma.exposures[labels[c] if len(plasma.exposures) > 1 else 0]
        meetings = _begin(timetable, cell, exposures)
        while True:
            s, t = _next(timetable.due)
            if timetable.due[s, t] == math.inf:
                break
            a, b = side_of(cell, masses, s, t, 1.0), side_of(cell, masses, t, s, -1.0)
            meeting, left = meeting_of(a, b, exposures[s, t] * unit), timetable.left[s, t]
            key = draw(key, 0)
            length = deal(cell, meeting, draw(key, 1), pairs)
            part = left / steps_needed(cell, pairs, length, meeting, left, law)
            if meetings > 1 and timetable.due[s, t] == 0:
                # This first look only finds its place in the queue.
                timetable.due[s, t] = part / 2
                continue
            timetable.left[s, t] = left - part
            timetable.due[s, t] = 1 - left + 1.5 * part if part < left else math.inf
            _step(cell, pairs, guide, meeting, part, law, plasma, draw(key, 2), (s, t))
        copy_out(cell, plasma.velocities, plasma.members, bounds[c, 0])


# It allocates nothing. Counting references to its arrays would only make the threads wait in line.
sweep.targetoptions["_nrt"] = False  # type: ignore[attr-defined]
