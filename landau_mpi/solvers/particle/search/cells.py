"""Cell lists: for each target, the sources within a radius, whichever rank holds them."""

from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers, consecutive
from landau_mpi.jit import inlined
from landau_mpi.jit.lanes import LANES, Lanes, if_less, lane_numbers, load
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.search.keys import cell_keys, group_by, key_offsets


class CellList(NamedTuple):
    """Cell c holds the targets order[bounds[c]:bounds[c + 1]].

    The fetched sources in and around it are the runs from runs[c, k, 0] to runs[c, k, 1].
    """

    order: Integers
    bounds: Integers
    runs: Integers


class Neighbours:
    """Sorts (d, n) targets and sources into cells as wide as `radius`, counted from `origin`."""

    def __init__(
        self, ranks: Ranks, targets: Floats, sources: Floats, origin: Floats, radius: float
    ) -> None:
        self._ranks = ranks
        around = [range(-1, 2)] * len(targets)
        order, cells, bounds = group_by(cell_keys(targets, origin, 1 / radius, 0))
        keys = cell_keys(sources, origin, 1 / radius, 0)
        wanted = ranks.gather_all(np.unique(cells[:, np.newaxis] + key_offsets(*around)))
        self._wanted_by = _select(keys, wanted)
        fetched = np.concatenate(ranks.exchange([keys[chosen] for chosen in self._wanted_by]))
        self._order = np.argsort(fetched, kind="stable")
        # Three cells in a row along the last axis are one run of the sorted sources.
        rows = cells[:, np.newaxis] + key_offsets(*around[1:], range(1))
        runs = np.searchsorted(fetched[self._order], rows[..., np.newaxis] + [-1, 2])
        self.cells = CellList(order, bounds, runs)

    def fetch(self, *rows: Floats) -> Floats:
        """Rows of values at this rank's sources, as rows at the sources that the runs index."""
        table = np.array(rows)
        pieces = self._ranks.exchange([table.take(chosen, axis=1) for chosen in self._wanted_by])
        fetched = np.zeros((len(rows), len(self._order) + LANES))
        fetched[:, :-LANES] = np.concatenate(pieces, axis=1).take(self._order, axis=1)
        return fetched


@inlined
def load_run(fetched: Floats, row: int, start: int, stop: int) -> Lanes:
    """Eight values of a fetched row, with zeros past the end of the run."""
    return if_less(lane_numbers(), stop - start, load(fetched, row * fetched.shape[1] + start), 0.0)


def _select(keys: Integers, wanted: list[Integers]) -> list[Integers]:
    """For each list of sorted cells, the points that lie in them."""
    order, cells, bounds = group_by(keys)
    chosen = []
    for theirs in wanted:
        found = np.flatnonzero(np.isin(cells, theirs, assume_unique=True))
        chosen.append(order[consecutive(bounds[found], bounds[found + 1] - bounds[found])])
    return chosen
