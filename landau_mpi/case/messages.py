"""pydantic's findings as one sentence in the terms of the case file."""

import re
from collections.abc import Iterator
from itertools import dropwhile
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from landau_mpi.case.schema import CaseFile
from landau_mpi.errors import nearest
from landau_mpi.problem.in_time import Series
from landau_mpi.problem.keys import Table
from landau_mpi.problem.starts import Part

_KINDS = {get_args(start.model_fields["kind"].annotation)[0]: start for start in get_args(Part)}
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?([eE][-+]?\d+)?")
_TYPE_NAMES = {
    "float_type": "a number",
    "int_type": "a whole number",
    "string_type": "a string",
    "bool_type": "true or false",
    "list_type": "a list",
    "finite_number": "finite",
    "model_type": "a table",
    "dict_type": "a table",
    "model_attributes_type": "a table",
    "too_short": "given at least one entry",
}


def explain(error: ValidationError, root: type[Table]) -> str:
    """The first fault. An unknown key goes first, since it is why the right one is missing."""
    faults = sorted(error.errors(), key=lambda fault: "table" not in fault["loc"])
    faults.sort(key=lambda fault: fault["type"] != "extra_forbidden")
    fault = faults[0]
    key, table = _locate(fault["loc"], root)
    value = fault["input"]
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key}: {_where_it_belongs(str(fault['loc'][-1]), table)}"
    if fault["type"] == "missing":
        return f"{key} is required"
    if fault["type"] == "union_tag_not_found":
        return f"{key}.kind is required: choose from {', '.join(_KINDS)}"
    if fault["type"] == "union_tag_invalid":
        return f"{key}.kind = {value['kind']!r} is unknown: {nearest(str(value['kind']), _KINDS)}"
    # A key that takes several types has one fault for each; a broken bound says the most.
    same = [other for other in faults if _locate(other["loc"], root)[0] == key]
    bounds = [other for other in same if "than" in other["type"] or "finite" in other["type"]]
    wanted = " or ".join(dict.fromkeys(map(_wanted, bounds[:1] or same)))
    value = (bounds or same)[0]["input"]
    words = wanted.split("'")[1::2] if isinstance(value, str) else []
    hint = nearest(value, words) if words else ""
    if key.endswith(".temperature") and value == 0:
        return f"{key} must be greater than 0; for a cold species, try a millionth of the others'"
    if key.endswith((".strength", ".coulomb_log")) and isinstance(value, list):
        return f"{key} as a matrix must be a list of rows of numbers, not {value!r:.60}"
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        return f"{key} must be {wanted}, not the text {value!r:.60}: write it without quotes"
    return f"{key} must be {wanted}, not {value!r:.60}" + (f": {hint}" if "?" in hint else "")


def not_a_number(key: str, value: object) -> str:
    """For a formula or a table in a key that may have them only in a background or a source."""
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        return f"{key} must be a number, not the text {value!r:.60}: write it without quotes"
    shown = f"{value!r:.60}" if isinstance(value, str) else "a table"
    return (
        f"{key} must be a number, not {shown}: only a background, and a source's density or "
        "power, may change in time"
    )


def _wanted(fault: ErrorDetails) -> str:
    return _TYPE_NAMES.get(fault["type"]) or fault["msg"].removeprefix("Input should be ")


def _tables_in(annotation: Any) -> Iterator[type[Table]]:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)


def _locate(location: tuple[int | str, ...], table: type[Table]) -> tuple[str, type[Table]]:
    """The dotted key of a fault, without pydantic's own labels, and the table that holds it."""
    key, parts = "", iter(location)
    for part in parts:
        key += f".{part}"
        field = table.model_fields.get(str(part))
        inner = next(_tables_in(field.annotation), None) if field else None
        if inner is None:
            break
        table = inner
        if table is Series:
            within = [*dropwhile(lambda label: label != "table", parts)][1:2]
            return ".".join([key[1:], *map(str, within)]), table
        if key == ".species":
            key += f".{name}" if (name := next(parts, None)) is not None else ""
        elif part in ("initial", "source"):
            key += f"[{index}]" if (index := next(parts, 0)) else ""
            table = _KINDS.get(next(parts, None), table)
        elif part == "diffusion":
            key += f"[{index}]" if (index := next(parts, 0)) else ""
    return key[1:], table


def _where_it_belongs(name: str, table: type[Table]) -> str:
    hint = nearest(name, table.model_fields)
    homes = [
        f"{section}.{name}"
        for section, field in CaseFile.model_fields.items()
        for other in _tables_in(field.annotation)
        if name in other.model_fields and section != "species"
    ]
    homes += [name] if name in CaseFile.model_fields else []
    return f"did you mean {' or '.join(homes)}?" if homes and table is not Series else hint
