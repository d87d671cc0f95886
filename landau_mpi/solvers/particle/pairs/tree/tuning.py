"""Which settings of the tree sum reach an accuracy."""

import math

from landau_mpi.solvers.particle.search.tree import TreeSettings

# The weighted relative error of the Coulomb rate, then θ, order and leaf size. The errors are the
# largest usual ones on jittered lattices and on random particles: Rosenbluth's shell in 3D, and two
# Maxwellians in 2D.
_SETTINGS = {
    2: (
        (5e-3, 0.50, 2, 32),
        (1.5e-3, 0.45, 3, 32),
        (5e-4, 0.48, 4, 32),
        (5e-5, 0.47, 6, 32),
        (5e-6, 0.44, 8, 48),
        (5e-7, 0.43, 10, 48),
        (5e-8, 0.41, 12, 48),
        (5e-9, 0.36, 12, 48),
        (5e-10, 0.31, 12, 48),
        (5e-12, 0.22, 12, 48),
    ),
    3: (
        (5e-3, 0.55, 2, 32),
        (2e-3, 0.60, 3, 48),
        (5e-4, 0.58, 4, 64),
        (1.5e-4, 0.58, 5, 80),
        (5e-5, 0.56, 6, 96),
        (5e-6, 0.55, 8, 128),
        (5e-7, 0.44, 8, 128),
        (5e-8, 0.43, 10, 160),
        (5e-9, 0.35, 10, 160),
        (5e-10, 0.29, 10, 160),
        (5e-12, 0.19, 10, 160),
    ),
}


def tree_ladder(dimension: int, tolerance: float) -> list[TreeSettings]:
    """Settings of rising accuracy and cost, from the first that usually errs by half `tolerance`.

    If none does, there is only the most accurate.
    """
    rows = _SETTINGS[dimension]
    # The slack lets 0.5 × 1e-5 match 5e-6, whichever way they were rounded.
    enough = [row for row in rows if row[0] <= 0.501 * tolerance] or [rows[-1]]
    return [TreeSettings(*row[1:]) for row in enough]


def break_even(dimension: int, order: int) -> float:
    """The number of pairs that take as long as one expansion."""
    if dimension == 2:
        return 1.5 + 0.4 * math.comb(order + 3, 2)
    return 1.5 + 0.38 * math.comb(order + 4, 3)
