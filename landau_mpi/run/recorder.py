"""Writing a run to its folder as it goes."""

import time

from landau_mpi.io.store.checkpoint import write_checkpoint
from landau_mpi.io.store.diagnostics import History
from landau_mpi.io.store.folder import RunFolder
from landau_mpi.io.store.snapshot import write_snapshot
from landau_mpi.parallel import Ranks
from landau_mpi.run.reports import snapshot_of
from landau_mpi.run.run_state import RunState


class Recorder:
    """Rows and snapshots go first, so that a checkpoint never has output missing before it."""

    def __init__(self, ranks: Ranks, state: RunState, folder: RunFolder, rows_written: int) -> None:
        self._ranks, self._state, self.folder = ranks, state, folder
        self._rows_written = rows_written
        self._checkpoint_step: int | None = None
        self._checkpoint_time = time.monotonic()

    def record(self, rows: History, first: bool = False) -> None:
        """Write what is due after a step, or at the `first` moment of a new folder."""
        state, clock, case = self._state, self._state.clock, self._state.case
        if len(rows) > self._rows_written:
            self.folder.append(rows, self._rows_written)
            self._rows_written = len(rows)
        if first or clock.snapshot_is_due(case):
            species = snapshot_of(state)
            write_snapshot(self._ranks, self.folder.path, clock.step, clock.time, clock.dt, species)
        minutes = self._ranks.broadcast(time.monotonic() - self._checkpoint_time) / 60
        if first or minutes >= case.output.checkpoint_minutes:
            self.checkpoint()

    def checkpoint(self) -> None:
        if self._checkpoint_step != self._state.clock.step:
            self.folder.sync_rows()
            write_checkpoint(self._ranks, self.folder.path, self._state.checkpoint())
            self._checkpoint_step, self._checkpoint_time = self._state.clock.step, time.monotonic()
