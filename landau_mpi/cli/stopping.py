"""Reasons to stop early with a checkpoint: signals, and time limits."""

import argparse
import math
import os
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from landau_mpi.cli.arguments import parse_duration
from landau_mpi.errors import LandauError
from landau_mpi.parallel import Ranks

_REQUESTS_TO_END = (signal.SIGTERM, signal.SIGINT)


class StoppedEarly(LandauError):
    """The run stopped on purpose, and left a checkpoint."""


def stop_at_once() -> None:
    """Leave SIGTERM and Ctrl-C to the system: Python would first wait for a kernel to end."""
    for number in _REQUESTS_TO_END:
        signal.signal(number, signal.SIG_DFL)


class Stopper:
    """Ask it between steps. Make it after MPI has started, which may set handlers of its own."""

    def __init__(self, ranks: Ranks, wall_time: float | None) -> None:
        self.reason = ""
        self.steps = 0
        began = time.monotonic()
        stop_at_once()
        signal.signal(signal.SIGUSR1, self._on_signal)
        # One rank's clock decides for all.
        allowed = min(
            math.inf if wall_time is None else wall_time,
            _slurm_seconds_left() if ranks.is_root else math.inf,
        )
        self._deadline = began + allowed if ranks.is_root else math.inf
        self._margin = min(30.0, 0.05 * allowed)
        self._asked: float | None = None
        self._slowest_step = 0.0

    def share_deadline(self, ranks: Ranks) -> None:
        """For ranks that work apart, each of which must then watch the time."""
        left, self._margin = ranks.broadcast((self._deadline - time.monotonic(), self._margin))
        self._deadline = time.monotonic() + left

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """While there is work to save, SIGTERM and Ctrl-C wait for a checkpoint."""
        for number in _REQUESTS_TO_END:
            signal.signal(number, self._on_signal)
        try:
            yield
        finally:
            # A stop that is under way keeps its status, even if the signal comes again.
            if not self.reason:
                stop_at_once()

    def __call__(self, stepped: bool) -> bool:
        """Whether to stop. Never before a step: a job that is requeued for that would never end."""
        self.steps += stepped
        now = time.monotonic()
        if self._asked is not None:
            # Older steps count less, so one slow compilation does not cut the job short.
            self._slowest_step = max(now - self._asked, 0.9 * self._slowest_step)
        self._asked = now
        # Leave room for one more step, and as long again for the checkpoint.
        if not self.reason and now + 2 * self._slowest_step + self._margin > self._deadline:
            self.reason = "the time limit is near"
        return bool(self.reason and self.steps)

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        self.reason = f"{signal.Signals(number).name} was received"


def _slurm_seconds_left() -> float:
    with suppress(KeyError, ValueError):
        if (left := float(os.environ["SLURM_JOB_END_TIME"]) - time.time()) > 0:
            return left
    # Only the controller knows before version 23.02, or after the limit has been raised.
    with suppress(KeyError, OSError, subprocess.SubprocessError, argparse.ArgumentTypeError):
        job = os.environ["SLURM_JOB_ID"]
        if "SLURM_ARRAY_TASK_ID" in os.environ:
            job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
        command = ["squeue", "--noheader", "--jobs", job, "--format", "%L"]
        return parse_duration(
            subprocess.run(command, capture_output=True, text=True, timeout=10).stdout
        )
    return math.inf
