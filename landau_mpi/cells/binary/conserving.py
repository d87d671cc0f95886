"""The last touch of a step: a linear map of each side, so that nothing is lost or gained.

The guide stops a little short of its goal, and pairs of unequal weight keep momentum and energy
only on average.
"""

from typing import Any

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from landau_mpi.arrays import Floats, axis_pairs
from landau_mpi.cells.binary.cell import Cell, Side
from landau_mpi.cells.binary.law import TINY
from landau_mpi.cells.binary.moments import ENERGY, MOMENTS, drift_and_covariance
from landau_mpi.cells.binary.pairing import Meeting
from landau_mpi.cells.binary.rows import gather, scatter
from landau_mpi.cells.binary.tracing import formula
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, lane, lane_numbers

_ROUND_OFF = 2e-16
# A direction with less than this share of the variance is lost in the round-off of the rest.
_COLDEST = 1e-10
_IDENTITY = np.eye(3, dtype=object)


def _scale(wanted: Any, found: Any, drift: Any) -> Any:
    """What takes one mean square to another, unless they differ by the drift's round-off."""
    noise = _ROUND_OFF * (drift @ drift) + TINY
    return abs(wanted - found).if_below(noise, 1, wanted / found.at_least(TINY)).at_least(0).sqrt()


def _strain(wanted: Any, found: Any, drift: Any) -> Any:
    """The symmetric S with which 1 + S takes one covariance to another, to first order."""
    floor = _COLDEST * found.trace() + _ROUND_OFF * (drift @ drift) + TINY
    padded = found + _IDENTITY * floor
    units = [np.outer(_IDENTITY[i], _IDENTITY[j]) for i, j in axis_pairs(3)]
    units = [unit | unit.T for unit in units]
    columns = [*(unit @ padded + padded @ unit for unit in units), wanted - found]
    system = np.array([[column[i, j] for column in columns] for i, j in axis_pairs(3)])
    for k in range(len(units)):
        pivot = system[k] * (1 / system[k, k])
        system = system - np.outer(system[:, k], pivot)
        system[k] = pivot
    strain: Any = sum(unit * value for unit, value in zip(units, system[:, -1], strict=True))
    return strain * (1 / (2 * (strain * strain).sum().sqrt()).at_least(1))


@formula
def _own_map(side: Side, now: Any, goal: Any, has_shape: Any, d: Any) -> Any:
    """The drift now and at the goal, the matrix that leads there, and the spread that it gives."""
    (drift, found), (new_drift, wanted) = (drift_and_covariance(x, side, d) for x in (now, goal))
    matrix = _IDENTITY + _strain(wanted, found, side.drift) * has_shape
    spread = (matrix @ found * matrix).sum()
    scale = _scale(wanted.trace(), spread, side.drift).at_least(0.5).at_most(2)
    return drift, new_drift, matrix * scale, spread * scale * scale


@formula
def _common_map(a: Side, b: Side, before: Any, maps: Any, d: Any) -> Any:
    """Each side's own map, and then both together to the momentum and energy that they had.

    For each side: its drift, by how much to shift it, and the matrix less the identity.
    """
    masses = np.array([a.mass * a.density, b.mass * b.density])
    shares = masses / masses.sum()
    # Velocities are taken from the centre of mass.
    offsets = np.outer([shares[1], -shares[0]], a.drift - b.drift)

    def of_both(drifts: Any, spreads: Any) -> Any:
        mean = shares @ drifts
        return mean, shares @ (spreads + ((drifts - mean) * (drifts - mean)).sum(axis=1))

    first = [drift_and_covariance(sums, side, d) for sums, side in zip(before, (a, b), strict=True)]
    drifts, new_drifts, matrices, spreads = map(np.array, zip(*maps, strict=True))
    old_mean, old_spread = of_both(offsets + [x[0] for x in first], [x[1].trace() for x in first])
    mean, spread = of_both(offsets + new_drifts, spreads)
    scale = _scale(old_spread, spread, a.drift - offsets[0])
    shifts = old_mean + (offsets + new_drifts - mean) * scale - (offsets + drifts)
    centres = drifts + np.array([a.drift, b.drift])
    return tuple(zip(centres, shifts, matrices * scale - _IDENTITY, strict=True))


@formula
def _mapped(v: Any, drift: Any, shift: Any, matrix: Any, lanes: Any, count: Any) -> Any:
    return v + (shift + matrix @ (v - drift)) * lanes.if_below(count, 1, 0)


@inlined
def conserve(
    cell: Cell,
    meeting: Meeting,
    d: int,
    guided: int,
    stages: tuple[Floats, Floats, Floats],
    species: tuple[int, int],
) -> None:
    """`stages` has the moments before, at the goal and now. The census gets the new drifts."""
    before, goal, now = stages
    a, b, goal, has_shape = meeting.a, meeting.b, goal if guided else now, int(guided > ENERGY + 1)
    of_a = of_b = _own_map(a, _first(now), _first(goal), has_shape, d)
    # One species is counted twice, which changes no ratio.
    k = (meeting.sides - 1) * MOMENTS
    if k:
        of_b = _own_map(b, _first(now[k:]), _first(goal[k:]), has_shape, d)
    maps = _common_map(a, b, (_first(before), _first(before[k:])), (of_a, of_b), d)
    for index in range(meeting.sides):
        side, (drift, shift, matrix) = b if index else a, maps[index]
        for first in range(0, side.size, LANES):
            v, weights = gather(cell.rows, cell.numbers, side.start + first)
            v = _mapped(v, drift, shift, matrix, lane_numbers(), side.size - first)
            scatter(cell.rows, cell.numbers, side.start + first, v, weights)
        for axis in range(3):
            cell.census[species[index], axis] = lane(drift[axis] + shift[axis], 0)


@inlined
def _first(sums: Floats) -> Any:
    return to_fixed_tuple(sums, MOMENTS)
