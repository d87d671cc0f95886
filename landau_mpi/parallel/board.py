"""Memory that a few ranks on one host share, so that small arrays pass without messages.

An evaluation of an everyday problem makes a dozen exchanges in a few milliseconds. Between kernels
that fill the caches, each costs two or three times as much through the MPI library as here.
"""

import os
import shutil
import time
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import numpy as np
from mpi4py import MPI

from landau_mpi.arrays import Array, Shape

_PAGE_BYTES = 4 << 20
# Every rank reads what every other wrote, which suits only a few.
_MOST_RANKS = 4
# Each rank's count of meetings has its own pair of cache lines.
_COUNT_BYTES = 128
# A rank that has looked so often for the others, for about 0.1 ms, gives way to them.
_PATIENCE = 500
_FLOAT, _INTEGER = np.dtype(np.float64), np.dtype(np.int64)


class Board:
    """Each rank writes its part of a page, all `meet`, and then each reads what it needs.

    A page has `room` for so many bytes. Two take turns, so what is on one holds until the reader
    comes to the next meeting.
    """

    def __init__(self, comm: MPI.Intracomm, window: MPI.Win) -> None:
        self._comm, self._window, self._rank = comm, window, comm.Get_rank()
        self.room = _PAGE_BYTES
        memory = memoryview(window.Shared_query(0)[0])  # type: ignore[arg-type]
        # The same few arrays pass again and again.
        self._view = lru_cache(maxsize=512)(partial(_array_in, memory[: 2 * _PAGE_BYTES]))
        self._rows = lru_cache(maxsize=128)(partial(_rows_in, memory, self._rank, comm.Get_size()))
        self._counts = memory[2 * _PAGE_BYTES :].cast("q")[:: _COUNT_BYTES // 8][: comm.Get_size()]
        self._counts[self._rank] = self._meetings = 0
        window.Lock_all(MPI.MODE_NOCHECK)
        window.Sync()
        comm.Barrier()
        window.Sync()

    def stacked(self, mine: Array) -> Array:
        """Meet, with one array from each rank, and return them all."""
        rows, own = self._rows(mine.shape, mine.dtype, self._meetings % 2)
        own[...] = mine
        self.meet()
        return rows

    def collected(self, mine: Array) -> list[Array] | None:
        """Meet, with arrays of any lengths, and return copies. None if one of them does not fit."""
        slot_shape = (_PAGE_BYTES // _INTEGER.itemsize // len(self._counts),)
        slots, own = self._rows(slot_shape, _INTEGER, self._meetings % 2)
        # A slot starts with its array's length, or −1.
        if mine.nbytes <= own[1:].nbytes:
            own[0] = len(mine)
            np.ndarray(mine.shape, mine.dtype, own[1:])[...] = mine
        else:
            own[0] = -1
        self.meet()
        lengths = slots[:, 0].tolist()
        if min(lengths) < 0:
            return None
        return [
            np.ndarray((length, *mine.shape[1:]), mine.dtype, slot[1:]).copy()
            for length, slot in zip(lengths, slots, strict=True)
        ]

    def to_write(self, shape: Shape, start: int) -> Array:
        """An array from a byte of the page for the next meeting."""
        return self._view(shape, _FLOAT, self._meetings % 2 * _PAGE_BYTES + start)

    def to_read(self, shape: Shape, start: int) -> Array:
        """The same on the page of the last meeting."""
        return self._view(shape, _FLOAT, (1 - self._meetings % 2) * _PAGE_BYTES + start)

    def meet(self) -> None:
        """Wait until every rank has written its part. The fences order that on any processor."""
        counts, looks = self._counts, 0
        self._window.Sync()
        counts[self._rank] = self._meetings = meetings = self._meetings + 1
        while min(counts) < meetings:
            looks += 1
            if looks > _PATIENCE:
                # Another rank may need this one's core, or a message that the library still holds.
                self._comm.Iprobe()
                if looks < 2 * _PATIENCE:
                    os.sched_yield()
                else:
                    # Only a core that sleeps draws a rank over from a crowded one.
                    time.sleep(1e-6)
        self._window.Sync()

    def free(self) -> None:
        """Collective. From now on nothing fits."""
        self.room = -1
        # Open MPI frees all windows by itself before the last communicators.
        if not MPI.Is_finalized():
            self._window.Unlock_all()
            self._window.Free()


def board_for(comm: MPI.Intracomm, is_allowed: bool) -> Board | None:
    """Collective. None unless every rank allows a board, and can have one."""
    size, window = comm.Get_size(), None
    if not 1 < size <= _MOST_RANKS:
        return None
    host = comm.Split_type(MPI.COMM_TYPE_SHARED)
    is_one_host, wanted = host.Get_size() == size, 2 * _PAGE_BYTES + size * _COUNT_BYTES
    host.Free()
    if not all(comm.allgather(is_allowed and is_one_host and _has_room(wanted))):
        return None
    with suppress(MPI.Exception, NotImplementedError):
        window = MPI.Win.Allocate_shared(wanted if comm.Get_rank() == 0 else 0, comm=comm)
    is_everywhere = all(comm.allgather(window is not None))
    return Board(comm, window) if window is not None and is_everywhere else None


def _array_in(memory: memoryview, shape: Shape, dtype: np.dtype[Any], start: int) -> Array:
    return np.ndarray(shape, dtype, memory, start)


def _rows_in(
    memory: memoryview, rank: int, size: int, shape: Shape, dtype: np.dtype[Any], page: int
) -> tuple[Array, Array]:
    rows = _array_in(memory, (size, *shape), dtype, page * _PAGE_BYTES)
    return rows, rows[rank, ...]


def _has_room(wanted: int) -> bool:
    """Containers have little shared memory, and a write that finds no room kills a process."""
    try:
        return shutil.disk_usage("/dev/shm").free > 4 * wanted
    except OSError:
        return True
