"""How a particle table is written, judged from its head alone, so that all ranks agree."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from landau_mpi.errors import InputError
from landau_mpi.io.readers.columns import (
    COMPONENTS,
    is_plain_unit,
    listed,
    named_columns,
    role_of,
    species_columns,
    unnamed_columns,
)
from landau_mpi.io.readers.fields import (
    comment_in,
    content_of,
    filled,
    is_number,
    mark_shown_by,
    split_fields,
)
from landau_mpi.io.readers.lines import TextFile

# Commas come late, since they may be decimal marks between any of the others.
_DELIMITERS = (";", "\t", "|", ",", None)
_HEAD_LINES = 10_000
_SAMPLE_ROWS = 1000
_WORD_BREAK = re.compile(r'[\s,;|"]+')
_HEADER_LABEL = re.compile(r"^\s*(columns?|fields?|variables|format)\s*[:=]", re.IGNORECASE)
_REMEDY = "put a header such as vx,vy,weight above the first row"


@dataclass(frozen=True)
class Dialect:
    """Rows begin at byte `start`, on line `first_line`, and have `width` fields.

    `columns` are the places of the velocity components and then, if there is one, the weight;
    each has its own decimal mark. `header` is empty if the table has none. `species` has the
    places of any columns that tell each row's species.
    """

    start: int
    first_line: int
    delimiter: str | None
    decimal_marks: list[str]
    header: list[str]
    width: int
    columns: list[int]
    species: list[int]


class _Line(NamedTuple):
    number: int
    position: int
    text: str


def find_dialect(file: TextFile, dimension: int) -> Dialect:
    head = itertools.islice(file.lines(), _HEAD_LINES)
    lines = (_Line(number, *line) for number, line in enumerate(head, start=1))
    preamble, first = _split_at_first_row(file, lines, dimension)
    row = content_of(first.text)
    # A comment may describe the columns loosely, so a line that is not one counts for more.
    headers = sorted(filter(_is_header, preamble), key=lambda line: bool(content_of(line.text)))
    if headers:
        header, own_delimiter = _header_fields(headers[-1].text)
        columns = named_columns(header, dimension, f"{file.path}, line {headers[-1].number}")
        delimiter = _delimiter_under_header(row, len(header), columns, own_delimiter)
        _check_units(file, preamble[headers[-1].number :], delimiter, columns[:dimension])
    else:
        header = []
        delimiter = max(_DELIMITERS, key=lambda each: _numeric_share(split_fields(row, each)))
        count = len(filled(split_fields(row, delimiter)))
        _refuse_unknown_header(file, preamble, delimiter, count)
        columns = unnamed_columns(count, dimension, f"{file.path}, line {first.number}", _REMEDY)
    sample = itertools.chain([first], itertools.islice(lines, _SAMPLE_ROWS))
    marks = _decimal_marks(sample, delimiter, columns)
    width = len(header or columns)
    species = species_columns(header)
    return Dialect(first.position, first.number, delimiter, marks, header, width, columns, species)


def _split_at_first_row(
    file: TextFile, lines: Iterator[_Line], dimension: int
) -> tuple[list[_Line], _Line]:
    """The titles, comments and header, and the first row, even a faulty one."""
    seen: list[_Line] = []
    suspect = None
    has_header = False
    for line in lines:
        words = _words(content_of(line.text))
        numbers = sum(map(is_number, words))
        if _is_header(line):
            has_header, suspect = True, suspect if has_header else None
        elif numbers == len(words) >= 2 or (has_header and numbers >= dimension):
            suspect = suspect or line
            break
        elif numbers and (2 * numbers >= len(words) or is_number(words[0])):
            # A title with numbers in it if a header follows, and otherwise a faulty row.
            suspect = suspect or (None if has_header and _is_units(words) else line)
        seen.append(line)
    if suspect is None:
        extent = f" in its first {_HEAD_LINES:,} lines" if len(seen) == _HEAD_LINES else ""
        raise InputError(f"{file.path} holds no particles: it has no row of numbers{extent}")
    return seen[: suspect.number - 1], suspect


def _words(text: str) -> list[str]:
    return [word for word in _WORD_BREAK.split(text) if word]


def _is_units(words: list[str]) -> bool:
    return sum("/" in word for word in words) >= 2


def _is_header(line: _Line) -> bool:
    return bool(_header_fields(line.text)[0])


def _header_fields(line: str) -> tuple[list[str], str | None]:
    """The names and the delimiter of a line that names velocity components; else no names."""
    text = _HEADER_LABEL.sub("", comment_in(line) or content_of(line))
    for delimiter in _DELIMITERS:
        # A unit belongs to the name before it, even where spaces part the names.
        joined = text if delimiter else re.sub(r"\s+(?=[(\[])", "", text)
        names = filled(split_fields(joined, delimiter))
        if sum(role_of(name) in COMPONENTS for name in names) >= 2:
            return names, delimiter
    return [], None


def _delimiter_under_header(
    row: str, width: int, columns: list[int], own: str | None
) -> str | None:
    """The header's delimiter, unless only another one fits: numpy.savetxt lets them differ."""
    for delimiter in (own, *_DELIMITERS):
        fields = split_fields(row, delimiter)
        if len(filled(fields)) <= width <= len(fields) and all(
            is_number(fields[column]) for column in columns
        ):
            return delimiter
    return own


def _numeric_share(fields: list[str]) -> float:
    fields = filled(fields)
    return sum(map(is_number, fields)) / len(fields) if len(fields) > 1 else -1


def _check_units(
    file: TextFile, lines: list[_Line], delimiter: str | None, components: list[int]
) -> None:
    """Only a row of units that need no conversion may lie between the header and the rows."""
    for line in lines:
        if content := content_of(line.text):
            fields = split_fields(content, delimiter)
            units = [fields[column] for column in components if column < len(fields)]
            if any(map(is_number, units)) or not all(map(is_plain_unit, units)):
                raise InputError(
                    f"{file.path}, line {line.number}: expected numbers, or m/s as the unit of "
                    f"velocity, but found {listed(fields)}"
                )


def _refuse_unknown_header(
    file: TextFile, preamble: list[_Line], delimiter: str | None, count: int
) -> None:
    """Names that we do not know, such as x or px, must not be passed over as a title."""
    for line in preamble:
        content = content_of(line.text)
        words = _words(content or comment_in(line.text) or "")
        if (
            len(filled(split_fields(content, delimiter))) == count > 1
            or (len(words) == count > 1 and all(len(word) <= 3 for word in words))
            or (len(words) >= count and any(map(role_of, words)))
        ):
            raise InputError(
                f"{file.path}, line {line.number}: cannot tell the velocities from "
                f"{listed(words)}; {_REMEDY}"
            )


def _decimal_marks(rows: Iterable[_Line], delimiter: str | None, columns: list[int]) -> list[str]:
    """For each column, the mark of its first number that leaves no doubt.

    A column without such a number follows the others, or else the custom for its delimiter.
    """
    marks: dict[int, str] = {}
    for row in rows:
        fields = split_fields(content_of(row.text), delimiter)
        for column in columns:
            if column < len(fields) and (mark := mark_shown_by(fields[column])):
                marks.setdefault(column, mark)
        if len(marks) == len(columns):
            break
    shown = set(marks.values())
    usual = shown.pop() if len(shown) == 1 else "," if delimiter == ";" else "."
    return [marks.get(column, usual) for column in columns]
