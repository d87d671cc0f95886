"""Cells whose particles are on several ranks. One of those ranks collides the whole cell."""

from collections.abc import Callable, Sequence

import numpy as np

from landau_mpi.arrays import Array, Floats, Integers
from landau_mpi.cells.grouping import HostParticles, grouped
from landau_mpi.parallel import Ranks


def in_whole_cells(
    ranks: Ranks, particles: HostParticles, collide: Callable[[HostParticles], Floats]
) -> Floats:
    """The new velocities of this rank's particles. A cell lists its particles rank by rank."""
    if ranks.size == 1 or _are_apart(ranks, particles.cells):
        with ranks.together():
            return collide(particles)
    groups = grouped(particles, 1)
    destinations = np.empty_like(particles.cells)
    destinations[groups.members] = np.repeat(_holders(ranks, groups.labels), groups.sizes)
    leaving = _by_rank(ranks, destinations)
    arrived = [ranks.exchange([column[chosen] for chosen in leaving]) for column in particles]
    with ranks.together():
        new = collide(HostParticles(*map(np.concatenate, arrived)))
    return _answers(ranks, new, arrived[0], leaving)


def _are_apart(ranks: Ranks, cells: Integers) -> bool:
    """Whether each rank has a range of labels to itself, which spares a search."""
    ranges = ranks.stack([cells.min(), cells.max()] if len(cells) else [-1, -1])
    ranges = np.sort(ranges[ranges[:, 0] >= 0], axis=0)
    return bool((ranges[1:, 0] > ranges[:-1, 1]).all())


def _holders(ranks: Ranks, labels: Integers) -> Integers:
    """For each of this rank's cells, one of the ranks that have it. They take turns."""
    asking = _by_rank(ranks, labels % ranks.size)
    asked = ranks.exchange([labels[chosen] for chosen in asking])
    claims = np.concatenate(asked)
    claimants = np.repeat(np.arange(ranks.size), [len(part) for part in asked])
    cells, index, counts = np.unique(claims, return_inverse=True, return_counts=True)
    by_cell = claimants[np.argsort(index, kind="stable")]
    holders = by_cell[counts.cumsum() - counts + cells % counts]
    return _answers(ranks, holders[index], asked, asking)


def _by_rank(ranks: Ranks, destinations: Integers) -> list[Integers]:
    """The indices of the items that go to each rank."""
    ends = np.bincount(destinations, minlength=ranks.size).cumsum()
    return np.split(np.argsort(destinations, kind="stable"), ends[:-1])


def _answers(
    ranks: Ranks, answers: Array, arrived: Sequence[Array], sent: Sequence[Integers]
) -> Array:
    """Send back an answer for each item that arrived, and return those for the items sent."""
    pieces = np.split(answers, np.cumsum([len(part) for part in arrived])[:-1])
    back = np.concatenate(ranks.exchange(pieces, [(len(to), *answers.shape[1:]) for to in sent]))
    in_order = np.empty_like(back)
    in_order[np.concatenate(sent)] = back
    return in_order
