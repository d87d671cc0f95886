"""The quintic B-spline: the mollifier of a species that fills a lattice of its own.

Unlike a Gaussian, it sums any polynomial up to its degree exactly over the nodes. So it leaves no
ripple on a smooth f, and can be narrower: a Gaussian needs 0.76 h² to keep as still, on 8³ nodes.
"""

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, Lanes, store

WIDTH = 6
VARIANCE, EXCESS = WIDTH / 12, -WIDTH / 120  # its second and fourth cumulants


@inlined
def spline_factors(with_slopes: bool, places: Lanes, table: Floats, start: int) -> None:
    """From eight places in their cells: a row for each node's factor, then one for its slope."""
    # The spline is even, so three nodes take the place from one end of the cell, and three from
    # the other.
    for side in range(2):
        t, sign = (places, 1.0) if side else (1.0 - places, -1.0)
        t2 = t * t
        slopes = (
            t2 * t2,
            1 + t * (4 + t * (6 + t * (4 - 5 * t))),
            10 + t * (8 - t * (12 + t * (16 - 10 * t))),
        )
        middle = 1 + t * (5 + t * (10 + t * (10 + t * (5 - 5 * t))))
        inner = 26 + t * (50 + t * (20 - t * (20 + t * (20 - 10 * t))))
        for k in range(3):
            at = start + (WIDTH - 1 - k if side else k) * LANES
            store(table, at, (t2 * t2 * t, middle, inner)[k] * (1 / 120))
            if with_slopes:
                store(table, at + WIDTH * LANES, slopes[k] * (sign / 24))
