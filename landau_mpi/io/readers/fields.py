"""The fields of one line of a table, and the numbers that they spell."""

import csv
import re

DECIMAL_MARKS = {".": "point", ",": "comma"}
# Every comment holds one of these.
COMMENT_SIGNS = ("#", "%", "!", "//")

# A spreadsheet's #N/A is a missing value, not a comment, and a field such as #2H is a species.
_ISOTOPE = r'\d{1,3}(?!D\b)[A-Z][a-z]?[-+\d]*(?:\s*(?:[",;|]|$)|\s+[-+.\d])'
_HASH = rf"#(?!N/A|NV\b|[A-Z/0]+[!?]|{_ISOTOPE})"
_COMMENT_LINE = re.compile(rf'\s*"?(?:{_HASH}|%|!|//)[#%!]*')
_TRAILING_COMMENT = re.compile(rf"\s{_HASH}.*")
_EMPTY_OR_RULE = re.compile(r'[\s,;|"]*|(?=.*(?:---|===))[-=+:|\s]*|```\w*')
_GROUP_SIGNS = " '’\u00a0\u2009\u202f"
_PLAIN_SPELLING = str.maketrans("dD−–", "ee--", _GROUP_SIGNS)
# Fortran drops the letter from an exponent of three digits.
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}$)")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+−–]?[1-9]\d{0,2}[.,]\d{3}")


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    # One group after the other mark, as in 1,234, is left out: it may be a decimal.
    grouped = (
        rf"[1-9]\d{{0,2}}(?:(?:[{_GROUP_SIGNS}]\d{{3}})+|(?:[{other}]\d{{3}}){{2,}}"
        rf"|[{other}]\d{{3}}(?=[{mark}]))"
    )
    return re.compile(
        rf"[-+−–]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?(?:[ed][-+−–]?\d+)?"
        rf"|[{mark}]\d+(?:[ed][-+−–]?\d+)?|\d?[{mark}]\d+[-+]\d{{3}}|nan|inf|infinity)",
        re.IGNORECASE | re.ASCII,
    )


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def comment_in(line: str) -> str | None:
    """The words of a line that is wholly a comment."""
    match = _COMMENT_LINE.match(line)
    return line[match.end() :] if match else None


def content_of(line: str) -> str:
    """A line without its comment; nothing for an empty row or a ruled line."""
    if _COMMENT_LINE.match(line):
        return ""
    content = _TRAILING_COMMENT.sub("", line) if "#" in line else line
    return "" if _EMPTY_OR_RULE.fullmatch(content) else content


def split_fields(line: str, delimiter: str | None) -> list[str]:
    """The fields, without quotes or padding. A delimiter of None is any run of white space."""
    if '"' not in line:
        return [field.strip() for field in line.split(delimiter)]
    text = line if delimiter else " ".join(line.split())
    try:
        fields = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:
        return [line]
    return [field.strip() for field in fields]


def filled(fields: list[str]) -> list[str]:
    """The fields without the empty ones that spreadsheets leave at the end."""
    count = len(fields)
    while count and not fields[count - 1]:
        count -= 1
    return fields[:count]


def number_in(field: str, mark: str) -> float | None:
    """The number that a field spells with this decimal mark, if it spells one."""
    if not _NUMBERS[mark].fullmatch(field):
        return None
    plain = field.replace("," if mark == "." else ".", "").replace(mark, ".")
    try:
        return float(plain)
    except ValueError:
        return float(_BARE_EXPONENT.sub("e", plain.translate(_PLAIN_SPELLING)))


def is_number(field: str) -> bool:
    return any(pattern.fullmatch(field) for pattern in _NUMBERS.values())


def is_ambiguous(field: str) -> bool:
    """Whether a field, like 1,234, is a number with either decimal mark, but not the same one."""
    return bool(_THOUSANDS_OR_DECIMALS.fullmatch(field))


def mark_shown_by(field: str) -> str | None:
    """The decimal mark, if only one of the two makes a number of this field."""
    marks = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(field)]
    return marks[0] if len(marks) == 1 and not is_ambiguous(field) else None
