"""The exact O(N²) pair sum. Blocks of particles travel round a ring of ranks."""

from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats, aligned_zeros, even_slices
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.blocks import add_pairs, pack, unpack, zero_sums
from landau_mpi.solvers.particle.pairs.group import Group, coincidence_squared

# The arithmetic on a block is cut into this many slices, with messages moved along in between.
_SLICES = 4


@dataclass(frozen=True)
class DirectSum:
    ranks: Ranks
    gamma: float

    def __call__(self, first: Group, second: Group) -> tuple[Floats, Floats]:
        """The second group's blocks travel; within one species, for half a turn only.

        While a rank works on a visiting block, the next block arrives, and the sums for the
        previous one go home.
        """
        ranks, same, d = self.ranks, second is first, first.dimension
        coincident = coincidence_squared(first, second)
        mine = pack(first)
        visitor = mine if same else pack(second)
        my_sums = zero_sums(len(mine), d)
        home_sums = my_sums if same else zero_sums(len(visitor), d)
        packets = ranks.stack(len(visitor))
        last = ranks.size // 2 if same else ranks.size - 1
        following, preceding = (ranks.rank + 1) % ranks.size, (ranks.rank - 1) % ranks.size
        homeward, returned = ranks.start(), np.zeros_like(home_sums)

        for turn in range(last + 1):
            owner = (ranks.rank - turn) % ranks.size
            onward, arriving = ranks.start(), visitor
            if turn < last:
                arriving = aligned_zeros(packets[owner - 1], *visitor.shape[1:])
                onward = ranks.start([(following, visitor)], [(preceding, arriving)])
            sums = zero_sums(len(visitor), d) if turn else home_sums
            if same and turn == 0:
                add_pairs(self.gamma, coincident, mine, my_sums, mine, my_sums)
            else:
                rows, columns = len(mine), slice(None)
                if same and 2 * turn == ranks.size:
                    # Opposite ranks visit each other; each takes half of the lower one's block.
                    if ranks.rank < owner:
                        rows //= 2
                    else:
                        columns = slice(len(visitor) // 2, None)
                for part in even_slices(rows, _SLICES):
                    blocks = mine[part], my_sums[part], visitor[columns], sums[columns]
                    add_pairs(self.gamma, coincident, *blocks)
                    onward.advance()
                    homeward.advance()
            if turn:
                homeward.wait()
                home_sums += returned
                host = (ranks.rank + turn) % ranks.size
                homeward = ranks.start([(owner, sums)], [(host, returned)])
            onward.wait()
            visitor = arriving

        homeward.wait()
        home_sums += returned
        rates = unpack(my_sums, len(first))
        return rates, rates if same else unpack(home_sums, len(second))
