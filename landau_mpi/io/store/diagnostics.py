"""diagnostics.csv: a header, then a row for each reported step, at full precision."""

import os
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from landau_mpi.arrays import Array
from landau_mpi.errors import InputError

Row = dict[str, float]

DIAGNOSTICS_FILE = "diagnostics.csv"
_COUNTS = ("step", "evaluations", "particles", "remaps")


class History:
    """The rows of a run, packed: a long run has millions.

    It keeps the columns that it began with, even if a later version resumes it with more.
    """

    def __init__(self) -> None:
        self._names: list[str] = []
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._values) // (len(self._names) or 1)

    def append(self, row: Row) -> None:
        if not self._values:
            self._names = list(row)
        self._values.extend(row[name] for name in self._names)

    def columns(self) -> dict[str, Array]:
        table = np.array(self._values).reshape(len(self), -1)
        return {name: table[:, i].astype(_kind(name)) for i, name in enumerate(self._names)}

    def lines(self, first: int) -> Iterator[str]:
        """The rows from `first` on, as text; from 0, with the header."""
        width = len(self._names)
        if first == 0:
            yield ",".join(self._names) + "\n"
        for start in range(first * width, len(self._values), width):
            fields = zip(self._names, self._values[start : start + width], strict=True)
            yield ",".join(repr(_kind(name)(value)) for name, value in fields) + "\n"


def append_rows(folder: Path, history: History, first: int) -> None:
    with (folder / DIAGNOSTICS_FILE).open("a", encoding="ascii") as file:
        file.writelines(history.lines(first))


def has_several_rows(folder: Path) -> bool:
    path = folder / DIAGNOSTICS_FILE
    return path.is_file() and len(_whole_rows(path, last_step=np.inf)[0]) > 1


def read_columns(folder: Path) -> dict[str, Array]:
    """The whole rows of a run, which may be writing more."""
    path = folder / DIAGNOSTICS_FILE
    try:
        history, _ = _whole_rows(path, last_step=np.inf)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not history:
        raise InputError(f"{path} has no rows")
    return history.columns()


def cut_after(folder: Path, step: int) -> History:
    """Remove any torn row and those of later steps, and return the rest."""
    path = folder / DIAGNOSTICS_FILE
    path.touch()
    history, size = _whole_rows(path, step)
    os.truncate(path, size)
    return history


def _kind(column: str) -> type[int] | type[float]:
    return int if column in _COUNTS else float


def _whole_rows(path: Path, last_step: float) -> tuple[History, int]:
    """The rows up to a step or to a torn one, and the bytes that they take with the header."""
    history, size = History(), 0
    with path.open("rb") as file:
        names = file.readline().decode("ascii", "replace").strip().split(",")
        while (line := file.readline()).endswith(b"\n"):
            try:
                row = dict(zip(names, map(float, line.split(b",")), strict=True))
            except ValueError:
                break
            if not row.get("step", np.nan) <= last_step:
                break
            history.append(row)
            size = file.tell()
    return history, size
