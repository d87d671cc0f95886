"""A group of ranks and the messages between them."""

from __future__ import annotations

import os
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from landau_mpi.arrays import Array, Floats, Shape, even_share
from landau_mpi.errors import LandauError

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")

# Older MPI libraries count in 32 bits.
LARGEST_MESSAGE = 1 << 30


@dataclass
class Traffic:
    """What this rank has sent. Collectives are counted apart from point-to-point messages."""

    bytes: int = 0
    messages: int = 0
    collectives: int = 0


class Transfer:
    """Messages in flight."""

    def __init__(self, requests: list[MPI.Request]) -> None:
        self._requests = requests

    def advance(self) -> None:
        """Let the library move data; few do so unless they are called."""
        for request in self._requests:
            request.Test()

    def wait(self) -> None:
        for request in self._requests:
            request.Wait()


class Ranks:
    """An MPI communicator or, without one, a single process. Most methods are collective."""

    def __init__(self, comm: MPI.Intracomm | None = None) -> None:
        self.comm = comm
        self.rank = comm.Get_rank() if comm is not None else 0
        self.size = comm.Get_size() if comm is not None else 1
        self.traffic = Traffic()

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def share(self, total: int) -> range:
        """This rank's even share of `total` items."""
        return even_share(total, self.size, self.rank)

    def barrier(self) -> None:
        if self.size > 1:
            self._collective().Barrier()

    def broadcast(self, value: T) -> T:
        """Rank 0's value, a small Python object, on every rank."""
        return self._collective().bcast(value) if self.size > 1 else value

    def gather_all(self, value: T) -> list[T]:
        """Every rank's value, a small Python object, in rank order."""
        return self._collective().allgather(value) if self.size > 1 else [value]

    def stack(self, values: ArrayLike) -> Array:
        """Every rank's small array, all of one shape and type, along a new first axis."""
        mine = np.asarray(values, order="C")
        if self.size == 1:
            return mine[np.newaxis].copy()
        stacked = np.empty((self.size, *mine.shape), mine.dtype)
        self._collective().Allgather(mine, stacked)
        return stacked

    def sum(self, values: ArrayLike) -> Any:
        """The sum of a small array, added in rank order: the same bits on every rank and run."""
        return np.add.reduce(self.stack(values))

    def max(self, values: ArrayLike) -> Any:
        return np.maximum.reduce(self.stack(values))

    def min(self, values: ArrayLike) -> Any:
        return np.minimum.reduce(self.stack(values))

    def add_up(self, arrays: Sequence[Floats]) -> None:
        """Replace each array, however large, by its sum. The ranks may round it differently."""
        if self.size == 1 or not arrays:
            return
        from mpi4py.MPI import IN_PLACE

        sums = np.concatenate(arrays, axis=None)
        self._collective().Allreduce(IN_PLACE, sums)
        self.traffic.bytes += 2 * sums.nbytes  # as a ring sends it
        for array in arrays:
            array[...], sums = sums[: array.size].reshape(array.shape), sums[array.size :]

    def pass_pieces(
        self, pieces: Sequence[tuple[int, Floats]], shapes: Sequence[tuple[int, Shape]]
    ) -> list[Floats]:
        """Send each piece to another rank, and return those of the given shapes from the others."""
        arriving = [(rank, np.empty(shape)) for rank, shape in shapes]
        self.start([(rank, np.ascontiguousarray(x)) for rank, x in pieces], arriving).wait()
        return [piece for _, piece in arriving]

    def offset(self, count: int) -> tuple[int, int]:
        """The number of items on lower ranks, and on all ranks."""
        counts = self.stack(count)
        return int(counts[: self.rank].sum()), int(counts.sum())

    def start(
        self, sends: Sequence[tuple[int, Array]] = (), receives: Sequence[tuple[int, Array]] = ()
    ) -> Transfer:
        """Start sending and receiving contiguous arrays, each given with the other rank.

        Not collective. Messages between two ranks are matched in the order of posting.
        """
        requests = []
        for source, array in receives:
            assert self.comm is not None
            requests += [self.comm.Irecv(piece, source) for piece in _pieces(array)]
        for destination, array in sends:
            assert self.comm is not None
            sent = [self.comm.Isend(piece, destination) for piece in _pieces(array)]
            self.traffic.bytes += array.nbytes
            self.traffic.messages += len(sent)
            requests += sent
        return Transfer(requests)

    def exchange(
        self, outgoing: Sequence[Array], shapes: Iterable[Sequence[int]] | None = None
    ) -> list[Array]:
        """Send `outgoing[r]` to each rank r, and return what each rank sent here.

        The arrays share a type and a number of axes. Empty ones cost no message, and this
        rank's own comes back as it is. Knowing the `shapes` that will come saves a collective.
        """
        if self.size == 1:
            return list(outgoing)
        if shapes is None:
            sent = np.array([array.shape for array in outgoing], np.int64)
            shapes = np.empty_like(sent)
            self._collective().Alltoall(sent, shapes)
        own = outgoing[self.rank]
        incoming = [
            own if rank == self.rank else np.empty(shape, own.dtype)
            for rank, shape in enumerate(shapes)
        ]
        others = [rank for rank in range(self.size) if rank != self.rank]
        self.start(
            [(rank, np.ascontiguousarray(outgoing[rank])) for rank in others],
            [(rank, incoming[rank]) for rank in others],
        ).wait()
        return incoming

    @contextmanager
    def together(self) -> Iterator[None]:
        """Raise on all ranks a `LandauError` that any rank raises in a block without messages."""
        failure = None
        try:
            yield
        except LandauError as error:
            failure = error
        if self.max(failure is not None):
            raise next(reported for reported in self.gather_all(failure) if reported is not None)

    def on_root(self, action: Callable[[], T]) -> T:
        """Run `action` on rank 0 alone, and give every rank its result or its `LandauError`."""
        result: Any = None
        if self.is_root:
            try:
                result = action()
            except LandauError as error:
                result = error
        result = self.broadcast(result)
        if isinstance(result, LandauError):
            raise result
        return result  # type: ignore[no-any-return]

    @contextmanager
    def abort_on_surprise(self) -> Iterator[None]:
        """End the job on an exception that only this rank may have, or the rest would hang."""
        try:
            yield
        except LandauError:
            raise
        except Exception:
            if self.size > 1:
                os.write(2, f"error on rank {self.rank}:\n{traceback.format_exc()}".encode())
                self.abort()
            raise

    def abort(self) -> None:
        """End every rank, with status 1."""
        # Launchers drop output that they have not yet passed on.
        time.sleep(0.2)
        self._collective().Abort(1)

    def _collective(self) -> MPI.Intracomm:
        assert self.comm is not None
        self.traffic.collectives += 1
        return self.comm


def _pieces(array: Array) -> list[memoryview]:
    if not array.size:
        return []
    raw = array.data.cast("B")
    return [raw[start : start + LARGEST_MESSAGE] for start in range(0, len(raw), LARGEST_MESSAGE)]
