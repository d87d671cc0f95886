"""A run's output folder: who may write there, and which files are the run's own."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NoReturn, TypeVar

from landau_mpi.errors import InputError, LandauError, RunError
from landau_mpi.io.store import diagnostics
from landau_mpi.io.store.checkpoint import CHECKPOINT_FILES, has_checkpoint
from landau_mpi.io.store.claim import Claim, refuse_if_claimed
from landau_mpi.io.store.diagnostics import DIAGNOSTICS_FILE, History
from landau_mpi.io.store.durable import partial_name, rename, sync
from landau_mpi.io.store.route import serial_is_asked_for
from landau_mpi.io.store.snapshot import list_snapshots, remove_snapshots
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.world import refuse_clashing_copies

T = TypeVar("T")

CASE_FILE = "case.toml"
SCAN_FILE = "scan.json"
RUNS = Path("runs")
PLOT_FOLDER = "plots"
PLOT_NAMES = "histories", "errors", "slices", "tails", "maps", "spectra", "power", "pitch"
_CASE_HEADING = "# The case of this run; it is safe to copy and edit. As saved, its checksum is "


def holds_run(path: Path) -> bool:
    names = (DIAGNOSTICS_FILE, *CHECKPOINT_FILES)
    return any((path / name).exists() for name in names) or bool(list_snapshots(path))


def refuse_held_run(path: Path, advice: str) -> NoReturn:
    """Refuse a folder that holds a run. The advice is for one that no job is still writing."""
    # A record that this user may not read says nothing either way.
    with suppress(OSError):
        refuse_if_claimed(path)
    raise InputError(advice)


def hint_at_run(path: Path) -> str:
    """The end of a message about a path that was expected to hold a run."""
    if has_checkpoint(usual := RUNS / path.stem) and not path.is_dir():
        return f": did you mean {usual}?"
    if (path / SCAN_FILE).is_file():
        return ": it holds a scan, which `scan` takes up again and `load_scan` reads"
    return "" if path.is_dir() else ": there is no such folder"


def was_started(path: Path) -> bool:
    """Whether a run was killed here before its first checkpoint, with nothing to lose."""
    if has_checkpoint(path) or not _is_ours(path / CASE_FILE):
        return False
    return len(list_snapshots(path)) <= 1 and not diagnostics.has_several_rows(path)


def is_as_saved(case_file: Path) -> bool:
    """Whether a run wrote this file, and no one has edited it since."""
    content = case_file.read_bytes()
    return content == _with_heading(content.partition(b"\n\n")[2])


def _with_heading(text: bytes) -> bytes:
    return f"{_CASE_HEADING}{zlib.crc32(text):08x}.\n\n".encode() + text


def _is_ours(case_file: Path) -> bool:
    return case_file.is_file() and case_file.read_bytes().startswith(_CASE_HEADING.encode())


def fresh_path(wanted: Path) -> Path:
    """The first of wanted, wanted-2, wanted-3, … that does not exist."""
    paths = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
    return next(path for path in paths if not path.exists()) if wanted.exists() else wanted


class RunFolder:
    """A folder that this job alone writes, until `release`. Rank 0 does the work."""

    def __init__(self, ranks: Ranks, path: Path) -> None:
        self.path, self._ranks = path, ranks
        self._claim: Claim | None = None
        self._on_root(self._acquire, InputError)

    def release(self) -> None:
        if self._claim:
            self._claim.release()

    def clear(self, overwrite: bool) -> None:
        """Remove an earlier run's files, and no others."""

        def remove() -> None:
            if (self.path / SCAN_FILE).is_file():
                raise InputError(f"{self.path} holds a scan: choose another folder")
            if not overwrite and holds_run(self.path):
                raise InputError(
                    f"{self.path} already holds a run: overwrite it, or choose another folder"
                )
            plots = (f"{PLOT_FOLDER}/{name}.png" for name in PLOT_NAMES)
            # Checkpoints first, so that a kill leaves none without its rows.
            for name in (*reversed(CHECKPOINT_FILES), DIAGNOSTICS_FILE, *plots):
                (self.path / name).unlink(missing_ok=True)
            remove_snapshots(self.path, after_step=-1)

        self._on_root(remove, InputError)

    def rewind(self, step: int) -> History:
        """Remove the rows and snapshots after a step, and return the rows that are left."""
        self._on_root(lambda: remove_snapshots(self.path, after_step=step))
        return self._on_root(lambda: diagnostics.cut_after(self.path, step))

    def write_case(self, text: str) -> None:
        def write() -> None:
            path = self.path / CASE_FILE
            partial_name(path).write_bytes(_with_heading(text.encode()))
            # What the user wrote or edited, comments and all, is not the run's to erase.
            theirs = path.is_file() and not is_as_saved(path)
            backup = fresh_path(self.path / "case.original.toml") if theirs else None
            sync(partial_name(path))
            rename(partial_name(path), path, keep_as=backup)

        self._on_root(write)

    def append(self, history: History, first: int) -> None:
        self._on_root(lambda: diagnostics.append_rows(self.path, history, first))

    def sync_rows(self) -> None:
        self._on_root(lambda: sync(self.path / DIAGNOSTICS_FILE))

    def _acquire(self) -> None:
        refuse_clashing_copies()
        serial_is_asked_for()  # refuses a bad setting before anything is written
        self.path.mkdir(parents=True, exist_ok=True)
        self._claim = Claim(self.path)

    def _on_root(self, action: Callable[[], T], kind: type[LandauError] = RunError) -> T:
        def guarded() -> T:
            try:
                if self._claim:
                    self._claim.confirm()
                return action()
            except OSError as error:
                path = error.filename or self.path
                raise kind(f"cannot write {path}: {error.strerror}") from None

        return self._ranks.on_root(guarded)
