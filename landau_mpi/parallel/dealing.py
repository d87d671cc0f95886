"""Independent tasks, each dealt to the first rank that comes free.

Rank 0 works too, so a thread of its own deals. A counter in a one-sided window would need no
thread, but many libraries do not serve it while its owner computes.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from landau_mpi.errors import InputError
from landau_mpi.parallel.ranks import Ranks

Result = TypeVar("Result")

_REPORT, _TASK, _CLOSED = 1, 2, 3
# A blocking receive would spin, and take a core from a rank that has work.
_NAP_SECONDS = 0.004


def require_dealing(ranks: Ranks) -> None:
    if ranks.size > 1:
        from mpi4py import MPI

        if ranks.min(MPI.Query_thread()) < MPI.THREAD_SERIALIZED:
            raise InputError(
                "a scan on several ranks deals its cases from a second thread, so MPI must be "
                "started with MPI_THREAD_SERIALIZED or more, as mpi4py does by default"
            )


class Deal(Generic[Result]):
    """Rank 0's `tasks`, in order. `collect` gets each result on rank 0, one at a time."""

    def __init__(
        self, ranks: Ranks, tasks: Iterable[int], collect: Callable[[int, Result], None]
    ) -> None:
        self._ranks, self._tasks, self._collect = ranks, deque(tasks), collect
        self._comm: Any = ranks.comm
        self._lock = threading.Lock()
        self._closed = False
        self._notices: list[Any] = []

    def close(self) -> None:
        """Deal no more. Any rank may ask; the others hear of it once its task has ended."""
        self._closed = True

    @property
    def is_closed(self) -> bool:
        if not (self._closed or self._ranks.is_root):
            self._closed = self._comm.Iprobe(0, _CLOSED)
        return self._closed

    def work_through(self, work: Callable[[int], Result]) -> None:
        """Collective. `work` may send no messages, and `collect` may raise no `LandauError`."""
        with self._ranks.abort_on_surprise():
            if not self._ranks.is_root:
                self._work(work, self._ask_root)
                self._receive(0, _CLOSED)
                return
            dealer = threading.Thread(target=self._serve, daemon=True)
            dealer.start()
            self._work(work, self._next_after)
            dealer.join()
            self._tell_of_closing()
            for notice in self._notices:
                notice.wait()

    def _work(
        self,
        work: Callable[[int], Result],
        next_after: Callable[[tuple[int, Result] | None], int | None],
    ) -> None:
        task = next_after(None)
        while task is not None:
            task = next_after((task, work(task)))

    def _next_after(self, done: tuple[int, Result] | None) -> int | None:
        with self._lock:
            if done:
                self._collect(*done)
            return self._tasks.popleft() if self._tasks and not self._closed else None

    def _ask_root(self, done: tuple[int, Result] | None) -> int | None:
        self._comm.send((self._ranks.rank, done, self._closed), 0, _REPORT)
        task: int | None = self._receive(0, _TASK)
        return task

    def _receive(self, source: int, tag: int) -> Any:
        while not self._comm.Iprobe(source, tag):
            time.sleep(_NAP_SECONDS / 4)
        return self._comm.recv(None, source, tag)

    def _serve(self) -> None:
        working = self._ranks.size - 1
        with self._ranks.abort_on_surprise():
            while working:
                if self._closed:
                    self._tell_of_closing()
                if not self._comm.Iprobe(tag=_REPORT):
                    time.sleep(_NAP_SECONDS)
                    continue
                rank, done, asks_to_close = self._comm.recv(tag=_REPORT)
                if asks_to_close:
                    self.close()
                task = self._next_after(done)
                self._comm.send(task, rank, _TASK)
                working -= task is None

    def _tell_of_closing(self) -> None:
        """Each rank is told once: early if one has asked, or else when all the work is done."""
        others = range(1, self._ranks.size)
        self._notices = self._notices or [self._comm.isend(None, rank, _CLOSED) for rank in others]
