"""scan.csv: a row for each case, with its varied keys, its last row, and how it ended."""

import csv
import io
import json
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from landau_mpi.io.store.scan_folder import TABLE_FILE, Layout, Outcome, write_whole


def write_table(folder: Path, layout: Layout, outcomes: Sequence[Outcome]) -> None:
    names, text = columns_of(outcomes), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, [*layout.values, *names, "status", "folder", "message"]))
    cases = zip(product(*layout.values.values()), outcomes, layout.folder_names(), strict=True)
    for values, outcome, name in cases:
        numbers = (outcome.row.get(column, "") for column in names)
        ending = outcome.status, name, _cell(outcome.message)
        writer.writerow([*map(_cell, values), *numbers, *ending])
    write_whole(folder / TABLE_FILE, text.getvalue())


def columns_of(outcomes: Sequence[Outcome]) -> list[str]:
    return list(dict.fromkeys(name for outcome in outcomes for name in outcome.row))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def spelt(value: Any) -> str:
    """A key's value much as it is typed after `--set`."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_quoted(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_quoted, value)) + "]"
    if isinstance(value, float):
        return f"{value:g}" if float(f"{value:g}") == value else repr(value)
    return value if isinstance(value, str) else json.dumps(value)


def _quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else spelt(value)


def _cell(value: Any) -> str:
    """A spreadsheet would run -vz/2 as a formula and read 1/2 as a date, but not after a quote."""
    text = " ".join(spelt(value).splitlines())
    is_safe = is_number(value) or text[:1].isalpha() or text[:1] in "[{"
    return text if is_safe else f"'{text}"
