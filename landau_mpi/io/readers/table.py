"""Particles from a text table, of which each rank reads one range of bytes."""

import math
from pathlib import Path

import numpy as np

from landau_mpi.arrays import Array, Floats
from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import COMPONENTS, WEIGHT
from landau_mpi.io.readers.dialect import Dialect, find_dialect
from landau_mpi.io.readers.fields import (
    COMMENT_SIGNS,
    DECIMAL_MARKS,
    content_of,
    filled,
    is_ambiguous,
    is_number,
    number_in,
    split_fields,
)
from landau_mpi.io.readers.lines import TextFile
from landau_mpi.parallel import Ranks

_SUMMARIES = ("total", "totals", "sum", "mean", "average")


class _FaultyRow(Exception):
    """What is wrong with a row, before its line number is known."""


def read_table(ranks: Ranks, path: Path, dimension: int) -> tuple[Floats, Array | None]:
    """This rank's particles, as `FileParticles.columns`, and the species of each if it is given."""
    file = ranks.on_root(lambda: TextFile.inspect(path))
    dialect = ranks.on_root(lambda: find_dialect(file, dimension))
    share = ranks.share(file.size - dialect.start)
    span = range(dialect.start + share.start, dialect.start + share.stop)
    parser = _Parser(dialect, dimension)
    blocks, fault = [np.empty((len(dialect.columns), 0))], None
    with ranks.together():
        try:
            blocks += map(parser.parse, file.blocks(span))
        except _FaultyRow as error:
            fault = error
    # The lowest rank with a fault is the one heard, and all below it have counted every line.
    lines_before, _ = ranks.offset(parser.lines_done)
    with ranks.together():
        if fault:
            line = dialect.first_line + lines_before + parser.lines_done
            raise InputError(f"{path}, line {line}: {fault}")
    labels = np.array(parser.labels, str) if dialect.species else None
    return np.concatenate(blocks, axis=1), labels


def first_label(path: Path, dimension: int) -> str:
    """The species of the first row, if the table gives it."""
    file = TextFile.inspect(path)
    dialect = find_dialect(file, dimension)
    row = next(file.blocks(range(dialect.start, dialect.start + 1)))
    fields = dict(enumerate(split_fields(content_of(row), dialect.delimiter)))
    return " ".join(fields.get(place, "") for place in dialect.species)


class _Parser:
    """Turns blocks of lines into columns of numbers, notes their species, and counts the lines."""

    def __init__(self, dialect: Dialect, dimension: int) -> None:
        self.dialect = dialect
        self.roles = [*COMPONENTS[:dimension], WEIGHT][: len(dialect.columns)]
        self.lines_done = 0
        self.labels: list[str] = []

    def parse(self, block: str) -> Floats:
        columns = self._parse_clean(block)
        if columns is not None:
            self.lines_done += block.count("\n") + 1
            return columns
        numbers: list[float] = []
        for line in block.split("\n"):
            numbers += self._parse_line(line)
            self.lines_done += 1
        return np.array(numbers).reshape(-1, len(self.roles)).T.copy()

    def _parse_clean(self, block: str) -> Floats | None:
        """The block by numpy's parser, or None at anything unusual.

        Blocks differ with the number of ranks, so this must accept nothing that `_parse_line`
        would refuse or read otherwise.
        """
        dialect, is_labelled = self.dialect, bool(self.dialect.species)
        if any(sign in block for sign in (*COMMENT_SIGNS, '"')):
            return None
        if dialect.width > len(dialect.columns) and any(map(block.lower().count, _SUMMARIES)):
            return None
        if "," in dialect.decimal_marks:
            if "." in dialect.decimal_marks or dialect.delimiter == "," or is_labelled:
                return None
            block = block.replace(".", "?").replace(",", ".")
        # Respelling the numbers would respell the species too.
        block = (block if is_labelled else block.replace("D", "e").replace("d", "e")) + "\n"
        if dialect.delimiter:
            block = block.replace(dialect.delimiter + "\n", "\n")
        if block.isspace():
            return None
        types = dict.fromkeys(dialect.species, "O") | dict.fromkeys(dialect.columns, "f8")
        kinds = [(f"c{i}", types.get(i, "U1")) for i in range(dialect.width)]
        try:
            rows = np.loadtxt(
                block.split("\n"), kinds, comments=None, delimiter=dialect.delimiter, ndmin=1
            )
        except ValueError:
            return None
        columns = np.array([rows[f"c{i}"] for i in dialect.columns])
        negative = WEIGHT in self.roles and (columns[-1] < 0).any()
        if negative or not np.isfinite(columns).all():
            return None
        words = (map(str.strip, rows[f"c{i}"]) for i in dialect.species)
        self.labels += map(" ".join, zip(*words, strict=True))
        return columns

    def _parse_line(self, line: str) -> list[float]:
        dialect = self.dialect
        content = content_of(line)
        if not content:
            return []
        fields = split_fields(content, dialect.delimiter)
        used = filled(fields)
        if used == dialect.header:  # Files that were joined repeat it.
            return []
        if not len(used) <= dialect.width <= len(fields):
            raise _FaultyRow(
                f"expected {dialect.width} fields, as in the "
                f"{'header' if dialect.header else 'first row'}, but found {len(used)}: "
                f"{content.strip()[:80]!r}"
            )
        for column, field in enumerate(used):
            if column not in dialect.columns and field.lower().rstrip(":") in _SUMMARIES:
                raise _FaultyRow(f"a row labelled {field!r} is not a particle; remove it")
        if dialect.species:
            self.labels.append(" ".join(fields[place] for place in dialect.species))
        places = zip(dialect.columns, self.roles, dialect.decimal_marks, strict=True)
        return [_parse_field(fields[column], role, mark) for column, role, mark in places]


def _parse_field(field: str, role: str, mark: str) -> float:
    number = number_in(field, mark)
    if number is None:
        if not field:
            raise _FaultyRow(f"{role} is missing")
        if is_ambiguous(field):
            reason = (
                "is ambiguous: its mark may set off thousands or decimals; "
                "write numbers with a decimal point and no other mark"
            )
        elif is_number(field):
            reason = f"does not fit a column with a decimal {DECIMAL_MARKS[mark]}"
        else:
            reason = "is not a number"
        raise _FaultyRow(f"{role} = {field[:40]!r} {reason}")
    if not math.isfinite(number):
        raise _FaultyRow(f"{role} is {field[:40]}, but must be finite")
    if role == WEIGHT and number < 0:
        raise _FaultyRow(f"{role} is {field[:40]}, but must not be negative")
    return number
