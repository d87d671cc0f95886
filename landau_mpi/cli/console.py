"""What the user reads. One rank speaks for all."""

import os
import shlex
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TextIO


class Console:
    """Warnings wait for the next line of output, so that bad input gets its one message alone."""

    def __init__(self, speaks: bool) -> None:
        self.speaks = speaks
        self._warnings: list[str] = []

    def say(self, text: str = "") -> None:
        self.flush_warnings()
        self._write(sys.stdout, text)

    def table(self, rows: Iterable[Sequence[str]]) -> None:
        rows = list(rows)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            self.say("  " + "  ".join(map(str.ljust, row, widths)).rstrip())

    def note(self, text: str) -> None:
        """A line about the machine rather than the run."""
        self._write(sys.stdout, text)

    def warn(self, message: object, *_where: object, **_how: object) -> None:
        self._warnings.append(str(message))

    def flush_warnings(self) -> None:
        while self._warnings:
            self._write(sys.stderr, f"warning: {self._warnings.pop(0)}")

    def fail(self, message: str) -> None:
        self._write(sys.stderr, f"error: {message}")

    def _write(self, stream: TextIO, text: str) -> None:
        if not self.speaks:
            return
        encoding = stream.encoding or "ascii"
        try:
            print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
        except OSError:
            # A closed pipe or a full log must not cost the run.
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def command_for(command: str, folder: Path | None) -> str:
    """A command on a folder, fit to paste into a shell."""
    name = str(folder)
    return shlex.join(["landau-mpi", command, "./" * name.startswith("-") + name])


def format_seconds(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"
