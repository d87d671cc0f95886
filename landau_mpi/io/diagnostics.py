"""diagnostics.csv: a header, then a row for each reported step, at full precision."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from landau_mpi.errors import InputError
from landau_mpi.parallel.ranks import Array

Row = dict[str, float]

DIAGNOSTICS_FILE = "diagnostics.csv"
_COUNTS = ("step", "evaluations", "particles", "remaps")


def as_columns(rows: Sequence[Row]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def append_rows(folder: Path, rows: Iterable[Mapping[str, float]]) -> None:
    """Add rows, after a header if the file is empty."""
    with (folder / DIAGNOSTICS_FILE).open("a", encoding="ascii") as file:
        for row in rows:
            header = "" if file.tell() else ",".join(row) + "\n"
            values = (str(int(x)) if name in _COUNTS else repr(float(x)) for name, x in row.items())
            file.write(header + ",".join(values) + "\n")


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


def _whole_rows(content: bytes) -> tuple[list[Row], list[int]]:
    """The rows before the first that is torn, and where each ends in the file."""
    header, *lines = content.split(b"\n")
    names, end = header.decode("ascii", "replace").strip().split(","), len(header) + 1
    rows, ends = [], []
    for line in lines[:-1]:
        try:
            fields = zip(names, line.split(b","), strict=True)
            rows.append({name: (int if name in _COUNTS else float)(x) for name, x in fields})
        except ValueError:
            break
        end += len(line) + 1
        ends.append(end)
    return rows, ends
