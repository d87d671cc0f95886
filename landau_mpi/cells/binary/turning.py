"""The random collisions of a step, and what they do to the moments on average."""

from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.cells.binary.cell import Cell, Side
from landau_mpi.cells.binary.draws import draw
from landau_mpi.cells.binary.law import (
    AZIMUTHS,
    TINY,
    Law,
    across,
    partner_weight,
    speed_factor,
    squared_distance,
    versines,
)
from landau_mpi.cells.binary.moments import ENERGY, MOMENTS, no_moments, powers, powers_on_a_ring
from landau_mpi.cells.binary.pairing import PACKET, Meeting, Pairs
from landau_mpi.cells.binary.rows import gather, scatter
from landau_mpi.cells.binary.tracing import formula
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, splat, store, total, with_lane


@formula
def _turned(
    v: Any, weights: Any, side: Side, a: Any, b: Any, sideways: Any, versine: Any, sums: Any, d: Any
) -> Any:
    """One side's new velocities, sin θ, and the sums with the mean over all directions added."""
    z, sine = a - b, (versine * (2 - versine)).sqrt()
    centre, length = v - z * (side.share * versine), (z @ z).at_least(TINY).sqrt()
    ring = powers_on_a_ring(centre - side.drift, z * (1 / length), side.share * sine * length, d)
    expected = sums + weights * (ring - powers(v - side.drift, d))
    return centre + sideways * (side.share * sine), sine, expected


@formula
def _overlap(a: Any, b: Any, drift: Any) -> Any:
    return (a - drift) @ (b - drift)


@inlined
def turn(
    cell: Cell,
    pairs: Pairs,
    length: int,
    meeting: Meeting,
    part: float,
    law: Law,
    directions: Floats,
    key: np.uint64,
    goal: Floats,
) -> None:
    """Collide the pairs for a part of the duration, and add the expected changes to the goal.

    Leaves sin θ in the pairs' notes.
    """
    a, b, d, exposure = meeting.a, meeting.b, law.dimension, meeting.exposure * part
    sums_a, sums_b, luck = no_moments(), no_moments(), splat(0.0)
    spread_a, spread_b = goal[ENERGY] / a.density, goal[MOMENTS + ENERGY] / b.density
    a_is_slow = spread_a < spread_b
    slow, spread = (a, spread_a) if a_is_slow else (b, spread_b)
    for first in range(0, length, PACKET):
        va, wa = gather(cell.rows, pairs.rows, first)
        vb, wb = gather(cell.rows, pairs.rows, first + LANES)
        bits, cosine, sine = draw(key, first), splat(0.0), splat(0.0)
        for k in range(LANES):
            pick = ((bits >> np.uint64(8 * k)) & np.uint64(AZIMUTHS - 1)) * np.uint64(2)
            cosine = with_lane(cosine, k, directions[pick])
            sine = with_lane(sine, k, directions[pick + np.uint64(1)])
        sideways = across(va, vb, cosine, sine)
        u = exposure * partner_weight(wa, wb, meeting.inverse_density)
        of_a, of_b = versines(u * speed_factor(squared_distance(va, vb), law.gamma), wa, wb, law)
        new_a, sine_a, sums_a = _turned(va, wa, a, va, vb, sideways, of_a, sums_a, d)
        new_b, sine_b, sums_b = _turned(vb, wb, b, va, vb, sideways, of_b, sums_b, d)
        scatter(cell.rows, pairs.rows, first, new_a, wa)
        scatter(cell.rows, pairs.rows, first + LANES, new_b, wb)
        store(pairs.notes, first, sine_a)
        store(pairs.notes, first + LANES, sine_b)
        if meeting.sides == 2:
            # An ion gains or loses far more by meeting an electron from behind or head-on than it
            # does on average. The work of a drag that depends on the partner alone adds up to zero
            # over all pairings, so what it comes to in this one is luck, and is left out.
            v, w, partner, weight = (va, wa, vb, wb) if a_is_slow else (vb, wb, va, wa)
            usual = slow.density / slow.effective
            u = exposure * partner_weight(usual, weight, 0.0)
            u *= speed_factor(squared_distance(partner, slow.drift) + spread, law.gamma)
            luck += w * versines(u, usual, weight, law)[0] * _overlap(v, partner, slow.drift)
    second = (meeting.sides - 1) * MOMENTS
    for k in range(MOMENTS):
        goal[k] += total(sums_a[k])
        goal[second + k] += total(sums_b[k])
    work = 2 * slow.mass * slow.share * total(luck)
    goal[ENERGY] -= work / a.mass
    goal[MOMENTS + ENERGY] += work / b.mass
