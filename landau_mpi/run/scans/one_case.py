"""One case of a scan, on one rank, from wherever it had got to."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from landau_mpi.case import Case
from landau_mpi.case.changes import other_settings
from landau_mpi.errors import InputError, LandauError, LandauWarning, RunError
from landau_mpi.io.store.checkpoint import has_checkpoint, read_checkpoint
from landau_mpi.io.store.folder import CASE_FILE, was_started
from landau_mpi.io.store.scan_folder import Outcome, read_outcome, write_outcome
from landau_mpi.parallel import Ranks
from landau_mpi.run.run_state import cases_of
from landau_mpi.run.simulation import Simulation


def run_case(case: Case, folder: Path | None, must_stop: Callable[[bool], bool]) -> Outcome:
    """`must_stop` is told whether a step has just been taken.

    A case that failed before stays failed until it finishes, or a job could be requeued for ever.
    """
    outcome = read_outcome(folder) if folder else Outcome()

    def note(message: object, *_where: object, **_how: object) -> None:
        # Kept at once, since a resumed run does not repeat all warnings. Some it does, later on.
        if _gist(str(message)) not in map(_gist, outcome.warnings):
            outcome.warnings.append(str(message))
            _keep(folder, outcome)

    with warnings.catch_warnings():
        warnings.simplefilter("always", LandauWarning)
        warnings.showwarning = note
        try:
            calls = count()
            simulation, restarts = _take_up(case, folder)
            result = simulation.run(folder, restarts, lambda: must_stop(next(calls) > 0))
            if result.finished:
                row = {name: column[-1].item() for name, column in result.diagnostics.items()}
                outcome = Outcome("finished", row, "", outcome.warnings)
        except Exception as error:
            # No other rank waits for this one, so even a surprise need not end the scan.
            cause = str(error) if isinstance(error, LandauError) else repr(error)
            outcome = Outcome("failed", {}, cause, outcome.warnings)
    _keep(folder, outcome)
    return outcome


def _take_up(case: Case, folder: Path | None) -> tuple[Simulation, bool]:
    """With whether it replaces a start that left no checkpoint."""
    alone = Ranks()
    if not (folder and has_checkpoint(folder)):
        return Simulation(case, alone), bool(folder and was_started(folder))
    # Falling back to the checkpoint before changes no result, so it is nothing for the table.
    saved = cases_of(read_checkpoint(alone, folder, lambda _: None))[1]
    edited = Case.load(folder / CASE_FILE) if (folder / CASE_FILE).exists() else case
    for key in other_settings(case, saved) + other_settings(edited, saved):
        raise InputError(f"{folder} holds a run with another {key}: remove it to start again")
    with warnings.catch_warnings(action="ignore", category=LandauWarning):
        return Simulation.resume(folder, case, alone), False


def _keep(folder: Path | None, outcome: Outcome) -> None:
    # The table has the outcome anyway, and the next job would find it from the checkpoint.
    with suppress(RunError):
        if folder:
            write_outcome(folder, outcome)


def _gist(warning: str) -> str:
    return re.sub(r"\b\d[\d.,]*(e[-+]?\d+)?", "", warning)
