"""Reasons to stop early with a checkpoint: signals, and time limits."""

import argparse
import math
import os
import signal
import subprocess
import time
from contextlib import suppress
from types import FrameType

from landau_mpi.cli.arguments import parse_duration
from landau_mpi.errors import LandauError
from landau_mpi.parallel import Ranks


class StoppedEarly(LandauError):
    """The run stopped on purpose, and left a checkpoint."""


class Stopper:
    """Ask it between steps. Make it after MPI has started, which may set handlers of its own."""

    def __init__(self, ranks: Ranks, wall_time: float | None) -> None:
        self.reason = ""
        began = time.monotonic()
        for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._on_signal)
        # One rank's clock decides for all.
        allowed = min(
            math.inf if wall_time is None else wall_time,
            _slurm_seconds_left() if ranks.is_root else math.inf,
        )
        self._deadline = began + allowed if ranks.is_root else math.inf
        self._margin = min(30.0, 0.05 * allowed)
        self._asked: float | None = None
        self._slowest_step = 0.0

    def __call__(self) -> bool:
        now = time.monotonic()
        if self._asked is not None:
            # Older steps count less, so one slow compilation does not cut the job short.
            self._slowest_step = max(now - self._asked, 0.9 * self._slowest_step)
        self._asked = now
        # Leave room for one more step, and as long again for the checkpoint.
        if not self.reason and now + 2 * self._slowest_step + self._margin > self._deadline:
            self.reason = "the time limit is near"
        return bool(self.reason)

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        self.reason = f"{signal.Signals(number).name} was received"


def _slurm_seconds_left() -> float:
    with suppress(KeyError, ValueError):
        return float(os.environ["SLURM_JOB_END_TIME"]) - time.time()
    # Before version 23.02 only the controller knows.
    with suppress(KeyError, OSError, subprocess.SubprocessError, argparse.ArgumentTypeError):
        job = os.environ["SLURM_JOB_ID"]
        if "SLURM_ARRAY_TASK_ID" in os.environ:
            job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
        command = ["squeue", "--noheader", "--jobs", job, "--format", "%L"]
        return parse_duration(
            subprocess.run(command, capture_output=True, text=True, timeout=10).stdout
        )
    return math.inf
