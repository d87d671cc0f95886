"""Progress: a bar on a terminal, and plain timed lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from landau_mpi.cli.console import Console, format_seconds
from landau_mpi.jit import compilation
from landau_mpi.run import Simulation

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_KERNELS = 60, 5


class Gauge(Protocol):
    @property
    def share(self) -> float: ...

    @property
    def elapsed(self) -> float: ...

    def describe(self) -> str: ...


class _RunGauge:
    """The share done and the time left, judged by this job's steps without compiling."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._began = time.monotonic()
        self._first, self._compiled = self.share, compilation.seconds

    @property
    def share(self) -> float:
        span = self._simulation.case.time
        return min((self._simulation.time - span.start) / (span.duration or 1.0), 1.0)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def describe(self) -> str:
        working = self.elapsed - (compilation.seconds - self._compiled)
        done = self.share - self._first
        left = format_seconds(working * (1 - self.share) / done) if done > 0 else "?"
        clock = self._simulation.state.clock
        return f"step {clock.step}, t = {clock.time:.6g}, {left} left"


def compiling_lines(console: Console) -> Callable[[], None]:
    """A function to call before each kernel is compiled. It speaks every few seconds."""
    kernels, told = 0, 0.0

    def announce() -> None:
        nonlocal kernels, told
        if not kernels:
            console.note(
                "Compiling kernels that are new to this machine; later runs will find them cached."
            )
        elif compilation.seconds > told + _SECONDS_BETWEEN_KERNELS:
            told = compilation.seconds
            console.note(f"  still compiling: {kernels} kernels in {told:.0f} s")
        kernels += 1

    return announce


def progress_of(
    console: Console, simulation: Simulation
) -> AbstractContextManager[Callable[[], None]]:
    return shown_progress(console, _RunGauge(simulation))


@contextmanager
def shown_progress(console: Console, gauge: Gauge) -> Iterator[Callable[[], None]]:
    """A function to call whenever the gauge has moved."""
    if not (console.speaks and sys.stdout.isatty()):
        yield _log_lines(console, gauge)
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    with Progress(BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")) as bar:
        task = bar.add_task("", total=1.0)

        def update() -> None:
            console.flush_warnings()
            bar.update(task, completed=gauge.share, description=gauge.describe())

        update()
        yield update


def _log_lines(console: Console, gauge: Gauge) -> Callable[[], None]:
    last_tenth, last_time = int(10 * gauge.share), 0.0

    def update() -> None:
        nonlocal last_tenth, last_time
        console.flush_warnings()
        tenth = int(10 * gauge.share + 1e-9)
        if tenth > last_tenth or gauge.elapsed > last_time + _SECONDS_BETWEEN_LINES:
            last_tenth, last_time = tenth, gauge.elapsed
            console.say(f"[{format_seconds(last_time)}] {gauge.share:4.0%}  {gauge.describe()}")

    return update
