"""The time loop: step, measure, write."""

import os
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from landau_mpi.arrays import Array, Floats, Integers
from landau_mpi.case import Case
from landau_mpi.case.saved import saved_text
from landau_mpi.errors import InputError, LandauWarning, RunError
from landau_mpi.io.store.checkpoint import has_checkpoint, read_checkpoint
from landau_mpi.io.store.diagnostics import History
from landau_mpi.io.store.folder import CASE_FILE, RunFolder, hint_at_run
from landau_mpi.parallel import ranks_of
from landau_mpi.parallel.threads import single_threaded
from landau_mpi.run.recorder import Recorder
from landau_mpi.run.reports import row_now
from landau_mpi.run.run_state import RunState
from landau_mpi.stopwatch import Stopwatch

_NOTABLE_SPILL = 2e-4


@dataclass(frozen=True)
class Result:
    """What `Simulation.run` returns.

    Attributes:
        diagnostics: the columns as numpy arrays, on every rank.
        finished: false after an early stop.
        folder: where the run wrote, if it did.
        seconds: this rank's time by phase.
    """

    diagnostics: dict[str, Array]
    finished: bool
    folder: Path | None
    seconds: dict[str, float]


class Simulation:
    """A case in progress. Under MPI, every rank makes every call.

    Args:
        case: what to solve, from `Case.load` or `Case.from_tables`.
        comm: the mpi4py communicator to run on; by default the world.
    """

    _recorder: Recorder | None

    def __init__(self, case: Case, comm: Any = None) -> None:
        if not isinstance(case, Case):
            raise InputError(f"a simulation needs a Case, such as Case.load({case!r:.60})")
        self._prepare(comm)
        with self._working("set-up"):
            self.state = RunState.start(self.ranks, self._stopwatch, case)
        for message in self.state.warnings:
            self._warn(message)

    @classmethod
    def resume(
        cls,
        folder: str | os.PathLike[str],
        changes: Case | Mapping[str, Any] | None = None,
        comm: Any = None,
    ) -> Self:
        """Take up a run from its checkpoint, and hold its folder until `run` returns.

        Args:
            folder: the folder that the run wrote to.
            changes: dotted keys with values in the case's units, like {"time.end": 2.0}; or the
                whole case as it is now wanted.
            comm: the mpi4py communicator to run on, of any size; by default the world.
        """
        self, path = cls.__new__(cls), Path(folder)
        self._prepare(comm)
        if not self.ranks.on_root(lambda: has_checkpoint(path)):
            hint = self.ranks.on_root(lambda: hint_at_run(path))
            raise InputError(f"{path} has no checkpoint to resume from{hint}")
        held = RunFolder(self.ranks, path)
        try:
            with self._working("set-up"):
                checkpoint = read_checkpoint(self.ranks, path, self._warn)
                file = path / CASE_FILE
                in_folder = self.ranks.on_root(lambda: Case.load(file) if file.exists() else None)
                self.state = RunState.restore(
                    self.ranks, self._stopwatch, checkpoint, changes or {}, in_folder
                )
                self._rows = held.rewind(self.state.clock.step)
        except BaseException:
            held.release()
            raise
        self._began -= self.state.clock.wall_time
        self._recorder = Recorder(self.ranks, self.state, held, len(self._rows))
        return self

    @property
    def case(self) -> Case:
        """The case with every default filled in."""
        return self.state.case

    @property
    def time(self) -> float:
        """The simulated time so far [s in SI]."""
        return self.state.clock.time

    @property
    def finished(self) -> bool:
        """Whether the run is at its end."""
        return self.state.clock.is_at_end(self.case)

    @property
    def diagnostics(self) -> dict[str, Array]:
        """The rows so far, as numpy columns."""
        with self._working("diagnostics"):
            self._measure_first()
        return self._rows.columns()

    def particles(self, name: str | None = None) -> tuple[Floats, Floats, Integers]:
        """This rank's velocities (n, d) [m/s in SI], weights [m⁻³ in SI] and ids.

        Args:
            name: of the species; by default the first.
        """
        names = list(self.case.species)
        if name is not None and name not in names:
            raise InputError(f"there is no species {name!r}, only {', '.join(names)}")
        own = self.state.solver.points(names.index(name) if name else 0)
        return own.velocities.T, own.weights, own.ids

    def methods(self) -> list[str]:
        """The methods in use. Choosing among approximate sums takes one evaluation."""
        with self._working("set-up"), self._as_bad_input():
            solver = f"solver: {self.case.method.solver}, {self.state.why_this_solver()}"
            cause = self.state.why_relativistic
            physics = [f"collisions: relativistic{f', as {cause}' * bool(cause)}"]
            is_relativistic = self.case.collisions.relativistic is True
            return [solver, *physics * is_relativistic, *self.state.solver.methods()]

    def step(self) -> None:
        """Take one step, unless the run is at its end. Snapshots begin only with `run(out)`."""
        clock, solver = self.state.clock, self.state.solver
        with self._working("time stepping"):
            self._measure_first()
            if self.finished:
                return
            stop = clock.next_stop(self.case, self.state.problem.timeline, solver.adapts)
            clock.tick(self.case, solver.advance(stop - clock.time), stop)
            for key, message in solver.doubts():
                self._warn_once(key, f"at t = {clock.time:g}, {message}")
            if clock.row_is_due(self.case):
                self._measure()
            self._record()

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        after_step: Callable[[], bool | None] | None = None,
    ) -> Result:
        """Step to the end.

        Args:
            out: the folder to write to. Without one, nothing is written, except that a resumed
                run writes to its own.
            overwrite: whether to replace a run that the folder holds.
            after_step: called on every rank after each step, and before the first. If it returns
                true on any, the run stops there with a checkpoint.
        """
        try:
            with self._working("files"):
                self._measure_first()
                self._open(out, overwrite)
                self._step_until_stopped(after_step or (lambda: False))
                if self._recorder:
                    self._recorder.checkpoint()
            folder = self._recorder.folder.path if self._recorder else None
            return Result(self.diagnostics, self.finished, folder, dict(self._stopwatch.seconds))
        finally:
            if self._recorder:
                self._recorder.folder.release()
            self._recorder = None

    def _prepare(self, comm: Any) -> None:
        self.ranks, self._stopwatch = ranks_of(comm), Stopwatch()
        self._began = time.perf_counter()
        self._rows = History()
        self._warned: set[str] = set()
        self._recorder = None

    def _open(self, out: str | os.PathLike[str] | None, overwrite: bool) -> None:
        if self._recorder:
            if out is not None and Path(out).resolve() != self._recorder.folder.path.resolve():
                raise InputError(f"a resumed run writes to {self._recorder.folder.path}, not {out}")
            self._recorder.folder.write_case(saved_text(self.case))
            # With a new time.end, this step may now be the last, whose output is always written.
            if self.finished and self.diagnostics["step"][-1] != self.state.clock.step:
                self._measure()
            self._record()
        elif out is not None:
            self._recorder = Recorder(self.ranks, self.state, RunFolder(self.ranks, Path(out)), 0)
            self._recorder.folder.clear(overwrite)
            self._recorder.folder.write_case(saved_text(self.case))
            self._record(first=True)

    def _step_until_stopped(self, after_step: Callable[[], bool | None]) -> None:
        while not self.ranks.max(bool(after_step())) and not self.finished:
            step = self.state.clock.step
            try:
                self.step()
            except RunError as error:
                # A step that fails leaves the last good state, which is worth keeping.
                if self._recorder and self.state.clock.step == step:
                    self._recorder.checkpoint()
                raise RunError(f"at t = {self.time:g}, {error}") from None

    def _record(self, first: bool = False) -> None:
        if self._recorder:
            with self._stopwatch("files"):
                self._update_wall_time()
                self._recorder.record(self._rows, first)

    def _measure_first(self) -> None:
        if not self._rows:
            with self._as_bad_input():
                self._measure()

    def _measure(self) -> None:
        with self._stopwatch("diagnostics"):
            row = row_now(self.ranks, self.state)
        self._update_wall_time()
        if (spilled := row["spilled_mass"]) > _NOTABLE_SPILL:
            self._warn_once(
                "spilled mass",
                f"{100 * spilled:.2g}% of the mass has left the box by t = {self.time:g}; raise "
                'grid.half_width, or use method.quadrature = "follow"',
            )
        self._rows.append(row | {"wall_time": self.state.clock.wall_time})

    def _update_wall_time(self) -> None:
        self.state.clock.wall_time = float(self.ranks.max(time.perf_counter() - self._began))

    def _warn_once(self, key: str, message: str) -> None:
        if key not in self._warned:
            self._warned.add(key)
            self._warn(message)

    def _warn(self, message: str) -> None:
        if self.ranks.is_root:
            warnings.warn(message, LandauWarning, stacklevel=3)

    @contextmanager
    def _working(self, phase: str) -> Iterator[None]:
        with self.ranks.abort_on_surprise(), single_threaded(), self._stopwatch(phase):
            yield

    @contextmanager
    def _as_bad_input(self) -> Iterator[None]:
        """A first evaluation that fails is the case's fault, and nothing is written yet."""
        try:
            yield
        except RunError as error:
            raise InputError(str(error)) from None
