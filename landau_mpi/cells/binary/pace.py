"""How long a step may be."""

from typing import Any

import numpy as np

from landau_mpi.cells.binary.cell import Cell
from landau_mpi.cells.binary.law import TINY, Law, partner_weight, speed_factor, squared_distance
from landau_mpi.cells.binary.pairing import PACKET, Meeting, Pairs
from landau_mpi.cells.binary.rows import gather
from landau_mpi.cells.binary.tracing import formula
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, if_less, load, splat, store, total

# The u that half of the pairs may exceed, and that a quarter may. They set the error of a step,
# about u/2, and the noise that is left: that of the pairing.
_MEDIAN, _QUARTILE = 0.03, 0.08
# Equal particles of one species reach equilibrium well within so many steps.
_STEPS_TO_EQUILIBRIUM = 400.0
# Beyond this, a partner is as good as infinitely heavy.
_LARGEST_DELAY = 1e4


@inlined
def _most_steps(meeting: Meeting, law: Law) -> float:
    """For the whole duration. Whatever would need more is over by its end, however it is divided.

    Energy takes longer to pass between unequal masses, and heavy particles meet less often among
    light ones.
    """
    a, b = meeting.a, meeting.b
    dilution = max(a.size / max(a.effective, 1.0), b.size / max(b.effective, 1.0))
    return _STEPS_TO_EQUILIBRIUM * min(
        _LARGEST_DELAY, law.haste * dilution / (4 * a.share * -b.share)
    )


@formula
def _repeats(weight_a: Any, weight_b: Any, visits_a: Any, visits_b: Any) -> Any:
    """How many times the pair's own u a particle takes in all its collisions; at least 1."""
    most = (weight_b * visits_a).at_least(weight_a * visits_b)
    return (most / weight_a.at_least(weight_b).at_least(TINY)).at_least(1)


@inlined
def steps_needed(
    cell: Cell, pairs: Pairs, length: int, meeting: Meeting, part: float, law: Law
) -> float:
    """Into how many steps to divide a part of the duration.

    The pairs must not be those that then collide, or slow ones would always get short steps. For
    the same reason a quantile decides, and not a mean that the slowest particle could sway.
    """
    a, b, meetings = meeting.a, meeting.b, meeting.pairs * (3 - meeting.sides)
    visits_a, visits_b = meetings / a.size * a.share, meetings / b.size * -b.share
    weights = splat(0.0)
    for first in range(0, length, PACKET):
        va, wa = gather(cell.rows, pairs.rows, first)
        vb, wb = gather(cell.rows, pairs.rows, first + LANES)
        weight = partner_weight(wa, wb, meeting.inverse_density)
        u = (
            meeting.exposure
            * part
            * law.haste
            * weight
            * speed_factor(squared_distance(va, vb), law.gamma)
        )
        store(pairs.notes, first, u * _repeats(wa, wb, visits_a, visits_b))
        store(pairs.notes, first + LANES, weight)
        weights += weight
    steps, most, weight_of_all = 1.0, np.ceil(part * _most_steps(meeting, law)), total(weights)
    while steps < most:
        half = quarter = splat(0.0)
        for first in range(0, length, PACKET):
            u, weight = load(pairs.notes, first), load(pairs.notes, first + LANES)
            half += if_less(steps * _MEDIAN, u, weight, 0.0)
            quarter += if_less(steps * _QUARTILE, u, weight, 0.0)
        if max(2 * total(half), 4 * total(quarter)) <= weight_of_all:
            break
        steps = min(np.ceil(1.2 * steps), most)
    return steps
