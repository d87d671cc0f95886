"""Several computations that share their collectives, since latency outweighs their arithmetic."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel.ranks import Ranks

T = TypeVar("T")


@dataclass(frozen=True)
class AddUp:
    """A request to replace each of these arrays by its sum over the ranks."""

    arrays: Sequence[Floats]


# A computation that yields an `AddUp`, or a small array to get back every rank's, stacked.
Steps = Generator[Floats | AddUp, Any, T]


def in_lockstep(ranks: Ranks, computations: Sequence[Steps[T]]) -> list[T]:
    """The results of the computations, with at most two collectives for each round of requests."""
    if ranks.size == 1 or len(computations) == 1:
        # On one rank they go one after another, so that each stays in the cache.
        return [by_itself(ranks, steps) for steps in computations]
    results: dict[int, T] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(computations)))
    while answers:
        small, large = {}, {}
        for index, answer in sorted(answers.items()):
            try:
                request = computations[index].send(answer)
            except StopIteration as end:
                results[index] = end.value
                continue
            if isinstance(request, AddUp):
                large[index] = request.arrays
            else:
                small[index] = request
        ranks.add_up([array for arrays in large.values() for array in arrays])
        answers = dict.fromkeys(large) | _stacked(ranks, small)
    return [results[index] for index in range(len(computations))]


def by_itself(ranks: Ranks, steps: Steps[T]) -> T:
    """The result of one computation."""
    answer: Any = None
    while True:
        try:
            request = steps.send(answer)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
        if isinstance(request, AddUp):
            ranks.add_up(request.arrays)
            answer = None
        else:
            answer = ranks.stack(request)


def _stacked(ranks: Ranks, arrays: dict[int, Floats]) -> dict[int, Floats]:
    if len(arrays) <= 1:
        return {index: ranks.stack(array) for index, array in arrays.items()}
    rows, start = ranks.stack(np.concatenate([*arrays.values()], axis=None)), 0
    stacked = {}
    for index, array in arrays.items():
        columns = rows[:, start : start + array.size].copy()
        stacked[index] = columns.reshape(ranks.size, *array.shape)
        start += array.size
    return stacked
