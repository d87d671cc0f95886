"""diagnostics.csv: a header, then a row for each reported step, at full precision."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from landau_mpi.errors import InputError
from landau_mpi.parallel.ranks import Array

Row = dict[str, float]

DIAGNOSTICS_FILE = "diagnostics.csv"
_COUNTS = ("step", "evaluations", "particles", "remaps")


def as_columns(rows: Sequence[Row]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def append_rows(folder: Path, rows: Sequence[Row]) -> None:
    """Add rows. A file keeps the columns that it began with, even if a later version has more."""
    with (folder / DIAGNOSTICS_FILE).open("a+", encoding="ascii") as file:
        if file.tell():
            file.seek(0)
            names, lines = file.readline().strip().split(","), []
        else:
            names, lines = list(rows[0]), [list(rows[0])]
        lines += ([repr(_kind(name)(row[name])) for name in names] for row in rows)
        file.write("".join(",".join(line) + "\n" for line in lines))


def read_rows(folder: Path) -> list[Row]:
    """The whole rows of a run, which may be writing more."""
    path = folder / DIAGNOSTICS_FILE
    try:
        rows, _ = _whole_rows(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not rows:
        raise InputError(f"{path} has no rows")
    return rows


def cut_after(folder: Path, step: int) -> list[Row]:
    """Remove any torn row and those of later steps, and return the rest."""
    path = folder / DIAGNOSTICS_FILE
    path.touch()
    rows, ends = _whole_rows(path.read_bytes())
    kept = sum(row["step"] <= step for row in rows)
    os.truncate(path, ends[kept - 1] if kept else 0)
    return rows[:kept]


def _kind(column: str) -> type[int] | type[float]:
    return int if column in _COUNTS else float


def _whole_rows(content: bytes) -> tuple[list[Row], list[int]]:
    """The rows before the first that is torn, and where each ends in the file."""
    header, *lines = content.split(b"\n")
    names, end = header.decode("ascii", "replace").strip().split(","), len(header) + 1
    rows, ends = [], []
    for line in lines[:-1]:
        try:
            fields = zip(names, line.split(b","), strict=True)
            rows.append({name: _kind(name)(x) for name, x in fields})
        except ValueError:
            break
        end += len(line) + 1
        ends.append(end)
    return rows, ends
