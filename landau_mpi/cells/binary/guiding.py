"""Amending the angles of a step's collisions, so that the moments take their expected values.

Each pair turns a little further, in proportion to its own angle and along the gradient of one
polynomial for each side. That is the least change to the random numbers that will do. Since it is
made of collisions too, it moves no particle that the pairs left alone, and changes no electron's
speed by way of an ion.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from landau_mpi.arrays import Floats, aligned_zeros
from landau_mpi.cells.binary.cell import Cell, Side
from landau_mpi.cells.binary.law import TINY, across
from landau_mpi.cells.binary.matrices import CHUNK, WIDTH, add_products, invert
from landau_mpi.cells.binary.moments import DEGREES, ENERGY, MOMENTS, slopes
from landau_mpi.cells.binary.pairing import FEWEST_GUIDED, PACKET, Meeting, Pairs
from landau_mpi.cells.binary.rows import gather, scatter
from landau_mpi.cells.binary.tracing import formula
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, load, splat, store, total

# The effective particles with which a species can hold its anisotropy and c⁴, and its heat flux
# too. With fewer, holding them flattens the sample's peak or its tail.
_FOR_SHAPE, _FOR_HEAT_FLUX = 11.5, 79.5
# A moment is given up if the pairs move it by little, in variance: less than this share of what is
# usual, or than this share of how it bends over a kick, where Newton's method would fail.
_RIDGE, _BENDING = 0.005, 0.1
_ROUND_OFF = 1e-14


class Guide(NamedTuple):
    """The moments at three stages, and the room to solve for the polynomials' coefficients."""

    before: Floats
    goal: Floats
    now: Floats
    coefficients: Floats
    jacobian: Floats
    matrix: Floats


def empty_guide() -> Guide:
    before, goal, now, coefficients = np.zeros((4, 2 * MOMENTS))
    jacobian, matrix = aligned_zeros(WIDTH * CHUNK), aligned_zeros(WIDTH * WIDTH)
    return Guide(before, goal, now, coefficients, jacobian, matrix)


@inlined
def moments_to_guide(meeting: Meeting, heaviest_mass: float) -> int:
    """How many of each side's.

    Two species share the random numbers, and need twice as many particles. So does the shape of a
    lighter species, since heavier ones cool on its very peak.
    """
    a, b = meeting.a, meeting.b
    fewest, is_light = min(a.effective, b.effective), min(a.mass, b.mass) < heaviest_mass
    if fewest > _FOR_HEAT_FLUX * meeting.sides:
        return MOMENTS
    if fewest > _FOR_SHAPE * meeting.sides * (1 + is_light):
        return MOMENTS - 3
    return ENERGY + 1 if fewest > FEWEST_GUIDED else 0


@formula
def _responses(
    v: Any, weights: Any, sine: Any, side: Side, sideways: Any, sizes: Any, d: Any
) -> Any:
    """How the moments move with one random number.

    `sizes` sums the squares of the momentum's move, and of the bend of c², c³ and c⁴ over a kick.
    """
    c, kick = v - side.drift, sideways * (sine * side.share)
    move = weights * weights * (kick @ kick)
    bend, square = move * (kick @ kick), c @ c
    added = np.array([move, 4 * bend, 36 * bend * square, 144 * bend * square * square])
    return slopes(c, kick * weights, d), sizes + added


@formula
def _plus(a: Any, factor: Any, b: Any) -> Any:
    return a + factor * b


@inlined
def linearise(
    cell: Cell, pairs: Pairs, length: int, meeting: Meeting, d: int, guided: int, guide: Guide
) -> None:
    """Make the matrix −(J Jᵀ)⁻¹, where J is the derivative of the moments by the random numbers."""
    a, b, jacobian, matrix = meeting.a, meeting.b, guide.jacobian, guide.matrix
    size, filled, zero = guided * meeting.sides, 0, splat(0.0)
    sizes_a = sizes_b = zero, zero, zero, zero
    for k in range(0, size * WIDTH, LANES):
        store(matrix, k, splat(0.0))
    for first in range(0, length, PACKET):
        va, wa = gather(cell.rows, pairs.rows, first)
        vb, wb = gather(cell.rows, pairs.rows, first + LANES)
        sine_a, sine_b = load(pairs.notes, first), load(pairs.notes, first + LANES)
        for way in range(d - 1):
            sideways = across(va, vb, 1 - way, way)
            of_a, sizes_a = _responses(va, wa, sine_a, a, sideways, sizes_a, d)
            of_b, sizes_b = _responses(vb, wb, sine_b, b, sideways, sizes_b, d)
            of_a = _plus(of_a, 2 - meeting.sides, of_b)
            for k in range(MOMENTS):
                store(jacobian, k * CHUNK + filled, of_a[k])
            if meeting.sides == 2:
                for k in range(MOMENTS):
                    store(jacobian, (guided + k) * CHUNK + filled, of_b[k])
            filled += LANES
        if filled == CHUNK or first + PACKET == length:
            add_products(jacobian, size, filled, matrix)
            filled = 0
    for index in range(meeting.sides):
        side, sizes = (b, sizes_b) if index else (a, sizes_a)
        spread, (x, y, z) = guide.now[index * MOMENTS + ENERGY] / side.density, side.drift
        rounding = (_ROUND_OFF * side.density) ** 2 * (spread + x * x + y * y + z * z)
        floor = _RIDGE * total(sizes[0]) + rounding
        bending = _BENDING * meeting.pairs * (3 - meeting.sides) / side.size
        ridges = (
            floor,
            floor * spread + bending * total(sizes[1]),
            floor * spread**2 + bending * total(sizes[2]),
            floor * spread**3 + bending * total(sizes[3]),
        )
        for k in range(guided):
            matrix[(index * guided + k) * (WIDTH + 1)] += ridges[DEGREES[k] - 1]
    if meeting.sides == 2:
        # Two drifts would ask nearly the same of the pairs, and neither would be met. The side with
        # more inertia is left to the final shift, which then hardly moves it against the other.
        first = 0 if a.mass * a.density > b.mass * b.density else guided
        for k in range(first, first + ENERGY):
            matrix[k * (WIDTH + 1)] = np.inf
    invert(matrix, size, jacobian)


@inlined
def solve(guide: Guide, sides: int, guided: int) -> float:
    """Find the coefficients, and return the squared change that they make to the random numbers."""
    goal, now, found, change = guide.goal, guide.now, guide.jacobian, 0.0
    for j in range(0, sides * guided, LANES):
        sums = splat(0.0)
        for index in range(sides):
            for k in range(guided):
                at, row = np.uint64(index * MOMENTS + k), index * guided + k
                sums += (now[at] - goal[at]) * load(guide.matrix, row * WIDTH + j)
        store(found, j, sums)
    for index in range(2):
        source = min(index, sides - 1)
        for k in range(guided):
            at, coefficient = np.uint64(source * MOMENTS + k), found[np.uint64(source * guided + k)]
            guide.coefficients[np.uint64(index * MOMENTS + k)] = coefficient
            change += coefficient * (goal[at] - now[at])
        for k in range(guided, MOMENTS):
            guide.coefficients[np.uint64(index * MOMENTS + k)] = 0.0
    return change


@formula
def _pull(v: Any, lever: Any, side: Side, coefficients: Any, d: Any) -> Any:
    axes = np.eye(3, dtype=object)
    gradient = np.array([coefficients @ slopes(v - side.drift, axis, d) for axis in axes])
    return gradient * (lever * side.share)


@formula
def _amended(v: Any, side: Side, sine: Any, a: Any, b: Any, pull: Any) -> Any:
    """Turned so that tan(θ/2) is half of the sine, times |z|, times the pull across z."""
    z = a - b
    square = z @ z
    pull = pull - z * ((z @ pull) * (1 / square.at_least(TINY)))
    squared_tangent = 0.25 * sine * sine * square * (pull @ pull)
    scale = side.share / (1 + squared_tangent)
    return v + pull * (scale * sine * square) - z * (2 * scale * squared_tangent)


@inlined
def amend(
    cell: Cell, pairs: Pairs, length: int, meeting: Meeting, d: int, coefficients: Floats
) -> None:
    a, b = meeting.a, meeting.b
    of_a = to_fixed_tuple(coefficients, MOMENTS)
    of_b = to_fixed_tuple(coefficients[MOMENTS:], MOMENTS)
    for first in range(0, length, PACKET):
        va, wa = gather(cell.rows, pairs.rows, first)
        vb, wb = gather(cell.rows, pairs.rows, first + LANES)
        sine_a, sine_b = load(pairs.notes, first), load(pairs.notes, first + LANES)
        pull = _plus(_pull(va, wa * sine_a, a, of_a, d), 1.0, _pull(vb, wb * sine_b, b, of_b, d))
        scatter(cell.rows, pairs.rows, first, _amended(va, a, sine_a, va, vb, pull), wa)
        scatter(cell.rows, pairs.rows, first + LANES, _amended(vb, b, sine_b, va, vb, pull), wb)
