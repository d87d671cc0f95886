"""A whole scan: check it, deal out its cases, and keep its table."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from landau_mpi.case import Case
from landau_mpi.errors import InputError, LandauWarning, RunError
from landau_mpi.io.store.folder import SCAN_FILE, RunFolder
from landau_mpi.io.store.route import seen_by
from landau_mpi.io.store.scan_folder import (
    Layout,
    Outcome,
    clear_scan,
    holds_scan,
    read_layout,
    read_outcome,
    write_layout,
)
from landau_mpi.io.store.scan_table import write_table
from landau_mpi.parallel import ranks_of
from landau_mpi.parallel.dealing import Deal, require_dealing
from landau_mpi.run.datasets import dataset_of_scan
from landau_mpi.run.scans.combinations import Combinations, rehearse, survey
from landau_mpi.run.scans.continuing import layout_of
from landau_mpi.run.scans.one_case import run_case

if TYPE_CHECKING:
    import xarray

_SECONDS_BETWEEN_TABLES = 10.0


class Scan:
    """A checked scan, which holds its folder until `close`. Every rank makes every call."""

    layout: Layout
    outcomes: list[Outcome]
    names: list[str]

    def __init__(
        self,
        case: Case | str | os.PathLike[str],
        vary: Mapping[str, Iterable[Any]],
        folder: Path | None,
        overrides: Mapping[str, Any],
        overwrite: bool,
        comm: Any,
    ) -> None:
        self.ranks = ranks = ranks_of(comm)
        self.folder, self._held = folder, None
        require_dealing(ranks)
        with ranks.abort_on_surprise():
            self.cases = ranks.on_root(lambda: Combinations.of(case, vary, overrides))
            self._found = survey(ranks, self.cases)
            self._read_folder(overwrite)
            # Only once, or a short job of a large scan might do nothing else.
            if not ranks.on_root(lambda: not overwrite and self._is_stored()):
                rehearse(ranks, self.cases, self.having("unfinished"))
            if folder:
                self._held = RunFolder(ranks, folder)
                try:
                    self._take_over(folder, overwrite)
                except BaseException:
                    self.close()
                    raise

    def close(self) -> None:
        if self._held:
            self._held.release()

    def having(self, status: str) -> list[int]:
        return [index for index, one in enumerate(self.outcomes) if one.status == status]

    def run(
        self,
        must_stop: Callable[[bool], bool] = lambda stepped: False,
        after_case: Callable[[int], None] = lambda index: None,
    ) -> None:
        """Each rank asks `must_stop` between its steps. `after_case` is called on rank 0."""
        written = time.monotonic()

        def collect(index: int, outcome: Outcome) -> None:
            nonlocal written
            self.outcomes[index] = outcome
            after_case(index)
            if time.monotonic() > written + _SECONDS_BETWEEN_TABLES:
                with suppress(RunError):  # the last attempt reports it
                    self._write_table()
                written = time.monotonic()

        # A failure may have been the machine's, so it gets another try once all else has had one.
        deal = Deal(self.ranks, self.having("unfinished") + self.having("failed"), collect)

        def stops(stepped: bool) -> bool:
            if must_stop(stepped):
                deal.close()
            return deal.is_closed

        def work(index: int) -> Outcome:
            folder = self.folder and self.folder / self.names[index]
            outcome = run_case(self.cases.case(index), folder, stops)
            stops(False)
            return outcome

        deal.work_through(work)
        self.outcomes = self.ranks.broadcast(self.outcomes)
        self.ranks.on_root(self._write_table)

    def _read_folder(self, overwrite: bool) -> None:
        def read() -> tuple[Layout, list[Outcome]]:
            try:
                layout = layout_of(self.cases, self._found, self.folder, overwrite)
            except OSError as error:
                raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
            if self.folder and not overwrite:
                return layout, _outcomes_in(self.folder, layout)
            return layout, [Outcome() for _ in range(len(self.cases))]

        self.layout, self.outcomes = self.ranks.on_root(read)
        self.names = self.layout.folder_names()

    def _is_stored(self) -> bool:
        folder = self.folder
        return bool(folder and holds_scan(folder) and read_layout(folder) == self.layout)

    def _take_over(self, folder: Path, overwrite: bool) -> None:
        # Another job may have been here during the checks.
        self._read_folder(overwrite)
        if overwrite:
            self.ranks.on_root(lambda: clear_scan(folder))
        self.ranks.on_root(lambda: write_layout(folder, self.layout))
        if not all(seen := seen_by(self.ranks, folder / SCAN_FILE)):
            raise InputError(
                f"rank {seen.index(False)} does not see {folder}, and each rank writes its own "
                "cases: choose an --out that all hosts share"
            )
        self.ranks.on_root(self._write_table)

    def _write_table(self) -> None:
        if self.folder:
            write_table(self.folder, self.layout, self.outcomes)


def _outcomes_in(folder: Path, layout: Layout) -> list[Outcome]:
    return [read_outcome(folder / name) for name in layout.folder_names()]


def scan(
    case: Case | str | os.PathLike[str],
    vary: Mapping[str, Iterable[Any]],
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    comm: Any = None,
) -> xarray.Dataset:
    """Run a case at every combination of some keys' values, each on the next rank that is free.

    Args:
        case: a `Case`, the path of a TOML file, or the name of a bundled case.
        vary: dotted keys, each with a list of values, like {"field.electric.2": [0.1, 0.2]}.
            Keys that are joined by + take each value together.
        out: the folder to write to; a scan that it holds goes on. Without one, nothing is written.
        overrides: changes to every case, as for `Case.load`.
        overwrite: whether to replace a scan that the folder holds.
        comm: the mpi4py communicator to run on; by default the world.

    Returns:
        On every rank, each case's last row over the varied keys. A case that failed has NaN, and
        its `status` and `message` say so.
    """
    folder = None if out is None else Path(out)
    with closing(Scan(case, vary, folder, overrides or {}, overwrite, comm)) as whole:
        whole.run()
    noted = whole.having("failed") or [k for k, one in enumerate(whole.outcomes) if one.warnings]
    if noted and whole.ranks.is_root:
        verb = "failed" if whole.having("failed") else "gave warnings"
        first = f"{whole.cases.title(noted[0])}: {whole.outcomes[noted[0]].message}"
        message = f"{len(noted)} of {len(whole.cases)} cases {verb}, the first with {first}"
        warnings.warn(message, LandauWarning, stacklevel=2)
    return dataset_of_scan(whole.layout, whole.outcomes)


def load_scan(folder: str | os.PathLike[str]) -> xarray.Dataset:
    """Read what a scan has finished so far, in the form that `scan` returns.

    Args:
        folder: the folder that it writes to.
    """
    layout = read_layout(Path(folder))
    return dataset_of_scan(layout, _outcomes_in(Path(folder), layout))
