"""Who meets whom.

Pairs are listed in packets: eight rows of the first side, then their eight partners. No particle
is twice in a packet, and a weightless row fills the gaps.
"""

import math
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.cells.binary.cell import Cell, Side
from landau_mpi.cells.binary.draws import draw
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES

PACKET = 2 * LANES
# A small cell is paired off several times in a step, so that the guide has several random numbers
# for each moment that it holds.
_ENOUGH_PAIRS, _MOST_PAIRS = 40, 512
# With fewer effective particles, a species takes plain binary collisions.
FEWEST_GUIDED = 5.5


class Meeting(NamedTuple):
    """The collisions of two species, or of one with itself."""

    a: Side
    b: Side
    # How many different species that is.
    sides: int
    # How often a step pairs off the particles, and the pairs that this makes in all.
    rounds: int
    pairs: int
    # u for the whole duration, but for the partner's weight and |z|^γ.
    exposure: float
    inverse_density: float


class Pairs(NamedTuple):
    rows: Integers
    # A number for each of those rows.
    notes: Floats


def empty_pairs(particles: int) -> Pairs:
    # At worst, a packet holds one pair.
    room = PACKET * max(particles, _MOST_PAIRS)
    return Pairs(np.empty(room, np.int64), np.empty(room))


@inlined
def meeting_of(a: Side, b: Side, exposure: float) -> Meeting:
    """`exposure` is what a pair would have, if every pair collided."""
    is_like, rounds = a.start == b.start, 1
    pairs = a.size // 2 if is_like else max(a.size, b.size)
    if min(a.effective, b.effective) > FEWEST_GUIDED:
        # With unequal weights, only pairs of heavy particles count.
        telling = pairs * (a.effective / a.size) * (b.effective / b.size)
        rounds = max(1, min(math.ceil(_ENOUGH_PAIRS / telling), _MOST_PAIRS // pairs))
    possible = 0.5 * a.size * (a.size - 1) if is_like else 1.0 * a.size * b.size
    exposure = min(exposure * possible / (rounds * pairs), 1e300)
    inverse_density = 1 / a.density if is_like else 0.0
    return Meeting(a, b, 2 - is_like, rounds, rounds * pairs, exposure, inverse_density)


@inlined
def deal(cell: Cell, meeting: Meeting, key: np.uint64, pairs: Pairs) -> int:
    """List random pairs, and return the list's length. All possible pairs are equally likely.

    In a round, each particle of the more numerous side has one partner.
    """
    a, b, order, spare, length = meeting.a, meeting.b, cell.order, cell.starts[-1], 0
    size_a, size_b, start_b = a.size, b.size, b.start
    if meeting.sides == 1:
        size_a = size_b = a.size // 2
        start_b += size_a
    fewer, more = min(size_a, size_b), max(size_a, size_b)
    for _ in range(meeting.rounds):
        for index in range(meeting.sides):
            side, key = b if index else a, draw(key, 0)
            for k in range(1, side.size):
                below = ((draw(key, k) >> np.uint64(32)) * np.uint64(k + 1)) >> np.uint64(32)
                i, j = np.uint64(side.start + k), np.uint64(side.start) + below
                order[i], order[j] = order[j], order[i]
        done = reused = 0
        while done < more:
            count = min(LANES, fewer - reused, more - done)
            first = a.start + (done if size_a == more else reused)
            second = start_b + (done if size_b == more else reused)
            for k in range(LANES):
                i, j = order[np.uint64(first + k)], order[np.uint64(second + k)]
                pairs.rows[np.uint64(length + k)] = i if k < count else spare
                pairs.rows[np.uint64(length + LANES + k)] = j if k < count else spare
            done, reused, length = done + count, reused + count, length + PACKET
            if reused == fewer:
                reused = 0
    return length
