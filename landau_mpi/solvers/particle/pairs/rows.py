"""The exact pair sum between a few particles, copied to every rank, and a whole group."""

from dataclasses import replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.blocks import add_pairs, pack, unpack, zero_sums
from landau_mpi.solvers.particle.pairs.group import Group, coincidence_squared


def sum_with_few(ranks: Ranks, gamma: float, few: Group, many: Group) -> tuple[Floats, Floats]:
    """As a `PairSum` between two groups, at the cost of one gather in place of a ring."""
    shares = ranks.gather_all((few.velocities, few.weights, few.scores))
    velocities, weights, scores = (
        np.concatenate(part, axis=-1) for part in zip(*shares, strict=True)
    )
    a, b = pack(replace(few, velocities=velocities, weights=weights, scores=scores)), pack(many)
    sums_a, sums_b = zero_sums(len(a), few.dimension), zero_sums(len(b), few.dimension)
    add_pairs(gamma, coincidence_squared(few, many), a, sums_a, b, sums_b)
    start, _ = ranks.offset(len(few))
    on_few = ranks.sum(unpack(sums_a, len(weights)))[:, start : start + len(few)]
    return np.ascontiguousarray(on_few), unpack(sums_b, len(many))
