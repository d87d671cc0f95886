"""The last touch of a step: a linear map of each side, so that nothing is lost or gained.

The guide stops a little short of its goal, and pairs of unequal weight keep momentum and energy
only on average.
"""

from typing import Any

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from landau_mpi.arrays import Floats, axis_pairs
from landau_mpi.cells.binary.cell import Cell
from landau_mpi.cells.binary.law import TINY
from landau_mpi.cells.binary.moments import ENERGY, MOMENTS, drift_and_covariance
from landau_mpi.cells.binary.pairing import Meeting
from landau_mpi.cells.binary.rows import gather, scatter
from landau_mpi.cells.binary.tracing import formula
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, lane, lane_numbers, splat, total

_ROUND_OFF = 2e-16
# A direction with less than this share of the variance is lost in the round-off of the rest.
_COLDEST = 1e-10
# Beyond this many mean squares, the matrix would move a particle more than its collisions do.
_FAR = 16.0
_IDENTITY = np.eye(3, dtype=object)


def _scale(wanted: Any, found: Any, drift: Any) -> Any:
    """What takes one mean square to another, unless they differ by the drift's round-off."""
    noise = _ROUND_OFF * (drift @ drift) + TINY
    return abs(wanted - found).if_below(noise, 1, wanted / found.at_least(TINY)).at_least(0).sqrt()


def _if_below(value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    return np.frompyfunc(lambda a, b: value.if_below(limit, a, b), 2, 1)(then, otherwise)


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
    # It is at most a half. Without any width there is no answer, and it is zero.
    size = (strain * strain).sum().sqrt()
    return _if_below(size, np.inf, strain * (1 / (2 * size).at_least(1)), 0)


@formula
def _own_map(side: Any, now: Any, goal: Any, guided: Any, d: Any) -> Any:
    """The drift now and at the goal, the matrix that leads there, and the spread that it gives."""
    (drift, found), (new_drift, wanted) = (drift_and_covariance(x, side, d) for x in (now, goal))
    matrix = _IDENTITY + _if_below(guided, ENERGY + 2, 0, _strain(wanted, found, side.drift))
    spread = (matrix @ found * matrix).sum()
    scale = _scale(wanted.trace(), spread, side.drift).at_least(0.5).at_most(2)
    scale = guided.if_below(1, 1, scale)
    return drift, new_drift, matrix * scale, spread * scale * scale


@formula
def _common_map(a: Any, b: Any, before: Any, maps: Any, d: Any) -> Any:
    """Each side's own map, and then both together to the momentum and energy that they had.

    For each side: its drift, its shift, the matrix less the identity, and its spread.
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
    return tuple(zip(centres, shifts, matrices * scale - _IDENTITY, spreads, strict=True))


@formula
def _mapped(v: Any, weights: Any, chosen: Any, lanes: Any, count: Any, spares_all: Any) -> Any:
    """The new velocities, and the weights of those that were too far out for the matrix."""
    drift, shift, matrix, spread = chosen
    c, inside = v - drift, lanes.if_below(count, 1, 0)
    may_be_spared = (weights * (1 - spares_all)).if_below(TINY, 1, 0)
    spared = (_FAR * spread).if_below(c @ c, may_be_spared, 0)
    return v + (shift + matrix @ c * (1 - spared)) * inside, weights * spared * inside


@inlined
def conserve(
    cell: Cell,
    meeting: Meeting,
    d: int,
    guided: int,
    stages: tuple[Floats, Floats, Floats],
    species: tuple[int, int],
    spares_all: int,
) -> bool:
    """`stages` has the moments before, at the goal and now. The census gets the new drifts.

    Far particles are spared: all, or the weightless. Returns whether that left anything undone.
    """
    before, goal, now = stages
    a, b, goal = meeting.a, meeting.b, goal if guided else now
    of_a = of_b = _own_map(a, _first(now), _first(goal), guided, d)
    # One species is counted twice, which changes no ratio.
    k = (meeting.sides - 1) * MOMENTS
    if k:
        of_b = _own_map(b, _first(now[k:]), _first(goal[k:]), guided, d)
    maps = _common_map(a, b, (_first(before), _first(before[k:])), (of_a, of_b), d)
    spared = splat(0.0)
    for index in range(meeting.sides):
        side, chosen = b if index else a, maps[index]
        for first in range(0, side.size, LANES):
            v, weights = gather(cell.rows, cell.numbers, side.start + first)
            v, missed = _mapped(v, weights, chosen, lane_numbers(), side.size - first, spares_all)
            spared += missed
            scatter(cell.rows, cell.numbers, side.start + first, v, weights)
        for axis in range(3):
            cell.census[species[index], axis] = lane(chosen[0][axis] + chosen[1][axis], 0)
    return bool(total(spared) > TINY)


@inlined
def _first(sums: Floats) -> Any:
    return to_fixed_tuple(sums, MOMENTS)
