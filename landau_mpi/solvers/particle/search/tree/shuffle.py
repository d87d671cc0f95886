"""Moving particles to the ranks that own their leaves, and results back."""

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.parallel import Ranks


class Shuffle:
    """Rank r gets the particles whose `places` are from `cuts[r]` up to `cuts[r + 1]`, in order."""

    def __init__(self, ranks: Ranks, places: Integers, cuts: Integers) -> None:
        self._ranks = ranks
        order = np.argsort(places, kind="stable")
        self._sent = np.split(order, np.searchsorted(places[order], cuts[1:-1]))
        arrived = ranks.exchange([places[indices] for indices in self._sent])
        order = np.argsort(np.concatenate(arrived), kind="stable")
        positions = np.empty_like(order)
        positions[order] = np.arange(len(order))
        self._received = np.split(positions, np.cumsum([len(part) for part in arrived])[:-1])

    def forward(self, rows: Floats) -> Floats:
        """The owners' columns of a (rows, n) array."""
        return self._move(rows, self._sent, self._received)

    def back(self, rows: Floats) -> Floats:
        return self._move(rows, self._received, self._sent)

    def _move(self, rows: Floats, sent: list[Integers], received: list[Integers]) -> Floats:
        moved = np.empty((len(rows), sum(map(len, received))))
        arrived = self._ranks.exchange([rows.take(indices, axis=1) for indices in sent])
        for indices, part in zip(received, arrived, strict=True):
            for row, values in zip(moved, part, strict=True):
                row[indices] = values
        return moved
