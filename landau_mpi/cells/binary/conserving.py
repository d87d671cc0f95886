"""The last touch of a step: each side is shifted and scaled, so that nothing is lost or gained.

The guide stops a little short of its goal, and pairs of unequal weight keep momentum and energy
only on average.
"""

from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.cells.binary.cell import Cell, Side
from landau_mpi.cells.binary.law import TINY
from landau_mpi.cells.binary.moments import ENERGY, MOMENTS
from landau_mpi.cells.binary.pairing import Meeting
from landau_mpi.cells.binary.rows import gather, scatter
from landau_mpi.cells.binary.tracing import formula
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, lane, lane_numbers

_ROUND_OFF = 2e-16


def _scale(wanted: Any, found: Any, drift: Any) -> Any:
    """What takes one mean square to another, unless they differ by the drift's round-off."""
    is_noise = abs(wanted - found).if_below
    ratio = is_noise(_ROUND_OFF * (drift @ drift) + TINY, 1, wanted / found.at_least(TINY))
    return ratio.at_least(0).sqrt()


@formula
def _maps(a: Side, b: Side, before: Any, now: Any, goal: Any) -> Any:
    """For each side: its drift, and by how much to shift and to stretch it.

    First each goes to the drift and temperature of its goal. Then both go together to the momentum
    and energy that they had before.
    """
    masses = np.array([a.mass * a.density, b.mass * b.density])
    shares = masses / masses.sum()
    # Velocities are taken from the centre of mass.
    offsets = np.outer([shares[1], -shares[0]], a.drift - b.drift)
    centre = a.drift - offsets[0]

    def drifts_and_spreads(sums: Any) -> Any:
        means = sums * np.array([[1 / side.density.at_least(TINY)] for side in (a, b)])
        drifts = means[:, :ENERGY]
        return drifts + offsets, means[:, ENERGY] - (drifts * drifts).sum(axis=1)

    def of_both(drifts: Any, spreads: Any) -> Any:
        mean = shares @ drifts
        return mean, shares @ (spreads + ((drifts - mean) * (drifts - mean)).sum(axis=1))

    (drifts, spreads), (new_drifts, new_spreads) = map(drifts_and_spreads, (now, goal))
    own = np.array([*map(_scale, new_spreads, spreads, (a.drift, b.drift))])
    own = np.array([scale.at_least(0.5).at_most(2) for scale in own])
    mean, spread = of_both(new_drifts, own * own * spreads)
    first_mean, first_spread = of_both(*drifts_and_spreads(before))
    common = _scale(first_spread, spread, centre)
    shifts = first_mean + (new_drifts - mean) * common - drifts
    return tuple(zip(drifts + centre, shifts, own * common - 1, strict=True))


@formula
def _mapped(v: Any, drift: Any, shift: Any, stretch: Any, lanes: Any, count: Any) -> Any:
    return v + (shift + stretch * (v - drift)) * lanes.if_below(count, 1, 0)


@inlined
def _lowest(sums: Floats, k: int) -> Any:
    return (sums[0], sums[1], sums[2], sums[3]), (sums[k], sums[k + 1], sums[k + 2], sums[k + 3])


@inlined
def conserve(
    cell: Cell,
    meeting: Meeting,
    before: Floats,
    now: Floats,
    goal: Floats,
    species: tuple[int, int],
) -> None:
    """Also brings the census up to date."""
    # One species is counted twice, which changes no ratio.
    k = (meeting.sides - 1) * MOMENTS
    maps = _maps(meeting.a, meeting.b, _lowest(before, k), _lowest(now, k), _lowest(goal, k))
    for index in range(meeting.sides):
        side, (drift, shift, stretch) = meeting.b if index else meeting.a, maps[index]
        for first in range(0, side.size, LANES):
            v, weights = gather(cell.rows, cell.numbers, side.start + first)
            v = _mapped(v, drift, shift, stretch, lane_numbers(), side.size - first)
            scatter(cell.rows, cell.numbers, side.start + first, v, weights)
        for axis in range(3):
            cell.census[species[index], axis] = lane(drift[axis] + shift[axis], 0)
