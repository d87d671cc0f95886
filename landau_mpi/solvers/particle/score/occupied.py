"""The nodes of a frame's lattice, as the places of fresh particles."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.frames import Frame
from landau_mpi.solvers.particle.lattice.particles import Lattice

# f at (d, n) velocities.
Distribution = Callable[[Floats], Floats]

_NODES_AT_ONCE = 1 << 16
_MARGIN = 2


@dataclass(frozen=True)
class Nodes:
    """This rank's nodes, with their row-major numbers in `lattice` and weights for each f."""

    lattice: Lattice
    numbers: Integers
    velocities: Floats
    weights: Floats


def occupied_nodes(
    ranks: Ranks,
    frame: Frame,
    epsilon: float,
    outline: Floats,
    distributions: Sequence[Distribution],
    cutoffs: Sequence[float],
) -> Nodes:
    """The nodes where some distribution's weight is above its cutoff times its heaviest.

    They are looked for in the box around the (d, n) velocities in `outline`.
    """
    x = frame.positions(outline)
    low = np.floor(ranks.min(x.min(axis=1, initial=np.inf))).astype(int) - _MARGIN
    high = np.ceil(ranks.max(x.max(axis=1, initial=-np.inf))).astype(int) + _MARGIN
    reach = int(max(-low.min(), high.max()))
    lattice = Lattice((0.0,) * len(x), float(reach), 2 * reach, epsilon)
    shares, heaviest = np.array(cutoffs)[:, np.newaxis], np.zeros((len(distributions), 1))
    numbers, weights = [np.empty(0, np.int64)], [np.empty((len(distributions), 0))]
    with ranks.together():
        for batch in _batches(ranks, lattice, low + reach, high - low):
            v = frame.velocities(lattice.nodes(batch))
            found = np.array([f(v) for f in distributions]) * frame.cell_volumes(v)
            heaviest = np.maximum(heaviest, found.max(axis=1, keepdims=True))
            kept = (found > shares * heaviest).any(axis=0)
            numbers.append(batch[kept])
            weights.append(found[:, kept])
    kept = (np.hstack(weights) > shares * ranks.max(heaviest)).any(axis=0)
    chosen = np.hstack(numbers)[kept]
    return Nodes(
        lattice, chosen, frame.velocities(lattice.nodes(chosen)), np.hstack(weights)[:, kept]
    )


def _batches(ranks: Ranks, lattice: Lattice, low: Integers, shape: Integers) -> Iterator[Integers]:
    """The numbers of this rank's share of the nodes in a part of the lattice's box."""
    share = ranks.share(int(shape.prod()))
    for start in range(share.start, share.stop, _NODES_AT_ONCE):
        within = np.arange(start, min(start + _NODES_AT_ONCE, share.stop))
        indices = np.array(np.unravel_index(within, tuple(shape))) + low[:, np.newaxis]
        yield np.ravel_multi_index(tuple(indices), (lattice.cells,) * lattice.dimension)
