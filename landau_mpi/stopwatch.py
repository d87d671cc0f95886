"""Where the time goes."""

import time
from collections import defaultdict
from typing import Self

from landau_mpi.jit import compilation


class Stopwatch:
    """Seconds by phase. An inner phase's time is not the outer's too, and compiling is its own."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._open: list[str] = []
        self._last, self._compiled = time.perf_counter(), compilation.seconds

    def __call__(self, phase: str) -> Self:
        """For a `with` block."""
        self._book()
        self._open.append(phase)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_error: object) -> None:
        self._book()
        self._open.pop()

    def _book(self) -> None:
        now, compiling = time.perf_counter(), compilation.seconds - self._compiled
        if self._open:
            self.seconds[self._open[-1]] += now - self._last - compiling
            self.seconds["compiling and loading"] += compiling
        self._last, self._compiled = now, compilation.seconds
