"""A scan's folder: what was asked for, a run folder for each case, and how each one ended.

Everything else, scan.csv too, is made from those. Nothing here is collective.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, Literal

from landau_mpi.errors import InputError, LandauError, RunError
from landau_mpi.io.store.durable import partial_name, rename, sync
from landau_mpi.io.store.folder import CASE_FILE, PLOT_FOLDER, SCAN_FILE, RunFolder, is_as_saved
from landau_mpi.parallel import Ranks

TABLE_FILE = "scan.csv"
_OUTCOME_FILE = "outcome.json"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Layout:
    """The `values` of each varied key, in the order of the table.

    `numbering` has the same in the order in which they were first asked for. It names the folders,
    so that they keep their names when a scan grows. `stated` has the keys of the first of them,
    and `digests` are those of all data files.
    """

    values: dict[str, list[Any]]
    numbering: dict[str, list[Any]]
    stated: dict[str, Any]
    digests: dict[str, str]
    species: list[str]
    si: bool

    def folder_names(self) -> list[str]:
        """For each combination, with the last key changing fastest."""
        numbers = []
        for key, values in self.values.items():
            known = {identity(value): n for n, value in enumerate(self.numbering[key])}
            numbers.append([known[identity(value)] for value in values])
        order = [list(self.values).index(key) for key in self.numbering]
        return ["-".join(["case", *(str(one[k]) for k in order)]) for one in product(*numbers)]


@dataclass
class Outcome:
    """`row` is the last of a finished case, and `error` the cause of a failure."""

    status: Literal["finished", "failed", "unfinished"] = "unfinished"
    row: dict[str, float] = field(default_factory=dict)
    error: str = ""
    warnings: list[str] = field(default_factory=list)

    @property
    def message(self) -> str:
        return " ".join("; ".join(filter(None, [self.error, *self.warnings])).split())


def identity(value: Any) -> Any:
    """A form that can be hashed, in which 100 is 100.0 and a table's keys have no order."""
    if isinstance(value, dict):
        return frozenset((key, identity(item)) for key, item in value.items())
    return tuple(map(identity, value)) if isinstance(value, list) else value


def holds_scan(folder: Path) -> bool:
    return (folder / SCAN_FILE).is_file()


def holds_results(folder: Path) -> bool:
    return (folder / TABLE_FILE).exists() or bool(_case_folders(folder))


def read_layout(folder: Path) -> Layout:
    path = folder / SCAN_FILE
    try:
        stored = json.loads(path.read_bytes())
        if stored.pop("format_version") > _FORMAT_VERSION:
            raise InputError(f"{path} was written by a later version of landau_mpi")
        layout = Layout(**stored)
        layout.folder_names()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{folder} does not hold a scan") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, TypeError, LookupError, AttributeError):
        raise InputError(f"{path} is damaged") from None
    return layout


def write_layout(folder: Path, layout: Layout) -> None:
    stored = {"format_version": _FORMAT_VERSION} | asdict(layout)
    write_whole(folder / SCAN_FILE, json.dumps(stored, indent=1) + "\n")


def read_outcome(case_folder: Path) -> Outcome:
    """Without a sound record the case is unfinished, and its checkpoint gives the record again."""
    with suppress(OSError, ValueError, TypeError):
        return Outcome(**json.loads((case_folder / _OUTCOME_FILE).read_bytes()))
    return Outcome()


def write_outcome(case_folder: Path, outcome: Outcome) -> None:
    write_whole(case_folder / _OUTCOME_FILE, json.dumps(asdict(outcome)) + "\n")


def write_whole(path: Path, text: str) -> None:
    with _writing(path, RunError):
        path.parent.mkdir(exist_ok=True)
        partial_name(path).write_bytes(text.encode(errors="replace"))
        sync(partial_name(path))
        rename(partial_name(path), path)


def clear_scan(folder: Path) -> None:
    """Remove a scan's files, and no others. Its layout goes last, so nothing outlives it."""
    with _writing(folder, InputError):
        figures = (folder / PLOT_FOLDER).glob("scan*.png")
        for path in [one for one in figures if re.fullmatch(r"scan(-\d+)?", one.stem)]:
            path.unlink()
        (folder / TABLE_FILE).unlink(missing_ok=True)
        for path in _case_folders(folder):
            _clear_case(path)
        (folder / SCAN_FILE).unlink(missing_ok=True)


def _clear_case(path: Path) -> None:
    held = RunFolder(Ranks(), path)
    try:
        (path / _OUTCOME_FILE).unlink(missing_ok=True)
        held.clear(overwrite=True)
        if (path / CASE_FILE).is_file() and is_as_saved(path / CASE_FILE):
            (path / CASE_FILE).unlink()
    finally:
        held.release()
    (path / ".lock").unlink(missing_ok=True)
    for empty in (path / "snapshots", path / PLOT_FOLDER, path):
        with suppress(OSError):
            empty.rmdir()


def _case_folders(folder: Path) -> list[Path]:
    return [path for path in folder.glob("case-*/") if re.fullmatch(r"case(-\d+)+", path.name)]


@contextmanager
def _writing(path: Path, kind: type[LandauError]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise kind(f"cannot write {error.filename or path}: {error.strerror}") from None
