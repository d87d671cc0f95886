"""The thirteen sums over a species that are guided, with c the velocity less the drift.

They are listed in the order in which a growing sample can afford them: c and c², the five parts
of the anisotropy and c⁴, and the heat flux c c². Arrays hold those of one side, then of the other.
"""

from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.cells.binary.cell import Cell, Side
from landau_mpi.cells.binary.law import TINY
from landau_mpi.cells.binary.pairing import Meeting
from landau_mpi.cells.binary.rows import gather
from landau_mpi.cells.binary.tracing import formula
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, if_less, lane_numbers, total

DEGREES = (1, 1, 1, 2, 2, 2, 2, 2, 2, 4, 3, 3, 3)
MOMENTS, ENERGY = len(DEGREES), 3


def _listed(first: Any, second: Any, third: Any, fourth: Any, d: Any) -> Any:
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = second
    trace = xx + yy + zz
    return np.array([*first, trace, xx - yy, xy, xz, yz, d * zz - (d - 2) * trace, fourth, *third])


def powers(c: Any, d: Any) -> Any:
    square = c @ c
    return _listed(c, np.outer(c, c), c * square, square * square, d)


def drift_and_covariance(sums: Any, side: Any, d: Any) -> Any:
    """From a side's sums of `powers`. This drift is on top of the side's own."""
    means = sums * (1 / side.density.at_least(TINY))
    drift, (trace, difference, xy, xz, yz, last) = means[:ENERGY], means[ENERGY : ENERGY + 6]
    zz = (last + (d - 2) * trace) / d
    xx, yy = (trace - zz + difference) * 0.5, (trace - zz - difference) * 0.5
    return drift, np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]) - np.outer(drift, drift)


def slopes(c: Any, along: Any, d: Any) -> Any:
    """The derivatives of `powers` along a vector."""
    square, rise, product = c @ c, 2 * (c @ along), np.outer(c, along)
    return _listed(along, product + product.T, along * square + c * rise, 2 * square * rise, d)


def powers_on_a_ring(centre: Any, axis: Any, radius: Any, d: Any) -> Any:
    """The mean of `powers` on a circle about a unit axis; in 2D, on two points."""
    variance, flat = radius * radius / (d - 1), np.diag([1, 1, d - 2])
    second = np.outer(centre, centre) + variance * (flat - np.outer(axis, axis))
    square, spread = centre @ centre + radius * radius, variance * (centre - axis * (centre @ axis))
    third, fourth = centre * square + 2 * spread, square * square + 4 * (centre @ spread)
    return _listed(centre, second, third, fourth, d)


@formula
def no_moments() -> Any:
    return np.zeros(MOMENTS)


@formula
def _plus_powers(sums: Any, v: Any, weights: Any, side: Side, d: Any) -> Any:
    return sums + weights * powers(v - side.drift, d)


@inlined
def measure(cell: Cell, meeting: Meeting, d: int, found: Floats) -> None:
    for index in range(meeting.sides):
        side, sums = meeting.b if index else meeting.a, no_moments()
        for first in range(0, side.size, LANES):
            v, weights = gather(cell.rows, cell.numbers, side.start + first)
            weights = if_less(lane_numbers(), side.size - first, weights, 0.0)
            sums = _plus_powers(sums, v, weights, side, d)
        for k in range(MOMENTS):
            found[index * MOMENTS + k] = total(sums[k])
