"""Sums over items that several ranks hold, such as the grid tiles where their regions meet."""

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.parallel.ranks import Ranks


class SharedKeys:
    """Which of this rank's sorted, distinct keys others hold too. The lowest holder owns a key."""

    def __init__(self, ranks: Ranks, keys: Integers) -> None:
        self._ranks = ranks
        self.owned = np.ones(len(keys), dtype=bool)
        # Positions in `keys`, by the other rank: owned there, and owned here.
        self._borrowed: list[tuple[int, Integers]] = []
        self._lent: list[tuple[int, Integers]] = []
        for rank, theirs in enumerate(ranks.gather_all(keys)):
            if rank == ranks.rank or not _ranges_overlap(keys, theirs):
                continue
            is_theirs = theirs.take(theirs.searchsorted(keys), mode="clip") == keys
            common = np.flatnonzero(self.owned & is_theirs)
            if rank < ranks.rank:
                self.owned[common] = False
                self._borrowed.append((rank, common))
            else:
                self._lent.append((rank, common))

    def add_up(self, values: Floats) -> None:
        """Add each holder's values, (channels, keys, …), to the owner's."""
        for positions, received in self._send(values, self._borrowed, self._lent):
            values[:, positions] += received

    def hand_back(self, values: Floats) -> None:
        """Give each holder the owner's values."""
        for positions, received in self._send(values, self._lent, self._borrowed):
            values[:, positions] = received

    def _send(
        self, values: Floats, to: list[tuple[int, Integers]], sources: list[tuple[int, Integers]]
    ) -> list[tuple[Integers, Floats]]:
        received = self._ranks.pass_pieces(
            [(rank, values.take(where, axis=1)) for rank, where in to],
            [(rank, (len(values), len(where), *values.shape[2:])) for rank, where in sources],
        )
        return [(where, array) for (_, where), array in zip(sources, received, strict=True)]


def _ranges_overlap(a: Integers, b: Integers) -> bool:
    return len(a) > 0 and len(b) > 0 and bool(a[0] <= b[-1] and b[0] <= a[-1])
