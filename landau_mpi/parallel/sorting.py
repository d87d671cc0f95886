"""Moving items between ranks: a distributed sort into even shares."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from landau_mpi.arrays import Array, Integers, even_slices
from landau_mpi.parallel.ranks import Ranks

_SAMPLES_PER_RANK = 64


def sort_evenly(
    ranks: Ranks, keys: Integers, ties: Integers, arrays: Sequence[Array]
) -> list[Array]:
    """Sort items, the last axis of `arrays`, by key and then by the distinct `ties`.

    Each rank ends with its even share of the sorted whole.
    """
    order = np.lexsort((ties, keys))
    if ranks.size == 1:
        return [array.take(order, axis=-1) for array in arrays]
    cuts = _sample_cuts(ranks, keys[order], ties[order])

    def deal(array: Array) -> Array:
        return _deal(ranks, array.take(order, axis=-1), cuts)

    merged = np.lexsort((deal(ties), deal(keys)))
    before, total = ranks.offset(len(merged))
    ends = np.array([0, *(share.stop for share in even_slices(total, ranks.size))])
    final_cuts = np.clip(ends - before, 0, len(merged))
    return [_deal(ranks, deal(array).take(merged, axis=-1), final_cuts) for array in arrays]


def _deal(ranks: Ranks, array: Array, cuts: Integers) -> Array:
    pieces = [array[..., start:stop] for start, stop in pairwise(cuts)]
    return np.concatenate(ranks.exchange(pieces), axis=-1)


def _sample_cuts(ranks: Ranks, keys: Integers, ties: Integers) -> Integers:
    """Where to cut this rank's sorted items so that all ranks receive about as many."""
    _, total = ranks.offset(len(keys))
    stride = max(1, total // (_SAMPLES_PER_RANK * ranks.size))
    picked = slice(stride * ranks.rank // ranks.size, None, stride)
    samples = np.hstack(ranks.gather_all(np.array([keys[picked], ties[picked]])))
    samples = samples[:, np.lexsort(samples[::-1])]
    cuts = np.zeros(ranks.size + 1, np.int64)
    cuts[-1] = len(keys)
    for rank in range(1, ranks.size if total else 0):
        key, tie = samples[:, samples.shape[1] * rank // ranks.size]
        low, high = np.searchsorted(keys, key), np.searchsorted(keys, key, side="right")
        cuts[rank] = low + np.searchsorted(ties[low:high], tie)
    return cuts


def send_home(ranks: Ranks, numbers: Integers, values: Array, count: int) -> Array:
    """Undo any sorting of items that were numbered in rank order, `count` of them from here."""
    order = np.argsort(numbers)
    cuts = np.searchsorted(numbers[order], np.cumsum([0, *ranks.stack(count)]))
    back = np.argsort(_deal(ranks, numbers[order], cuts))
    return _deal(ranks, values.take(order, axis=-1), cuts).take(back, axis=-1)
