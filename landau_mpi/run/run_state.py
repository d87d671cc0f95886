"""A run in memory, and its way into a checkpoint and back."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from landau_mpi.case import Case
from landau_mpi.case.building import problem_at_start, problem_of
from landau_mpi.case.changes import changed, differences
from landau_mpi.case.defaults import fill_defaults
from landau_mpi.case.file_particles import stated_by_files
from landau_mpi.case.input_files import file_digests, require_same_files
from landau_mpi.errors import InputError
from landau_mpi.io.store.checkpoint import Checkpoint
from landau_mpi.io.store.folder import CASE_FILE
from landau_mpi.parallel import Ranks
from landau_mpi.problem.problem import Problem
from landau_mpi.problem.solver import Solver, Stored
from landau_mpi.run.clock import Clock
from landau_mpi.run.migrations import upgraded
from landau_mpi.run.relativity import settled
from landau_mpi.solvers import begin, chosen_solver, solver_named
from landau_mpi.solvers.job import Job
from landau_mpi.stopwatch import Stopwatch


def cases_of(checkpoint: Checkpoint) -> tuple[Case, Case]:
    """A saved run's case as it was written, and as it now stands with its defaults filled in."""
    checkpoint = upgraded(checkpoint)
    as_written, stated = Case.parse(checkpoint.state["as_written"]), Case.parse(checkpoint.case)
    return as_written, stated.filled(checkpoint.state["derived"])


def first_job(ranks: Ranks, stopwatch: Stopwatch, as_written: Case) -> tuple[Job, list[str]]:
    """What a solver is to begin, with warnings about what the case may not mean."""
    case = fill_defaults(as_written.filled(ranks.on_root(lambda: stated_by_files(as_written))))
    problem, first, warnings = problem_at_start(ranks, case)
    return settled(Job(ranks, stopwatch, case, problem, first)), warnings


@dataclass
class RunState:
    """`as_written` is the case that the run began with, and `digests` are those of its files."""

    as_written: Case
    case: Case
    problem: Problem
    solver: Solver
    clock: Clock
    digests: dict[str, str]
    collision_times: Mapping[tuple[str, str], float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    why_this_solver: Callable[[], str] = lambda: "as before"
    why_relativistic: str = ""

    @classmethod
    def start(cls, ranks: Ranks, stopwatch: Stopwatch, case: Case) -> Self:
        as_written = case.with_values({})  # what another run derived is derived afresh
        digests = ranks.on_root(lambda: file_digests(as_written))
        job, warnings = first_job(ranks, stopwatch, as_written)
        assert job.first
        begun, why_chosen = begin(job)
        case, clock = job.case.filled(begun.derived), Clock(case.time.start)
        notes = (
            job.first.collision_times,
            warnings + begun.warnings,
            why_chosen,
            job.why_relativistic,
        )
        return cls(as_written, case, job.problem, begun.solver, clock, digests, *notes)

    @classmethod
    def restore(
        cls,
        ranks: Ranks,
        stopwatch: Stopwatch,
        checkpoint: Checkpoint,
        wanted: Case | Mapping[str, Any],
        in_folder: Case | None,
    ) -> Self:
        """Go on from a checkpoint, with some keys changed, or as another copy of its case asks.

        Edits to the case `in_folder` count as changes too.
        """
        checkpoint = upgraded(checkpoint)
        state, (as_written, saved) = checkpoint.state, cases_of(checkpoint)
        clock = Clock(**state["clock"])
        changes = differences(wanted, as_written, saved) if isinstance(wanted, Case) else wanted
        edits = differences(in_folder, saved.with_values({}), saved) if in_folder else {}
        try:
            case = changed(saved, {key: edits[key] for key in edits if key not in changes})
        except InputError as error:
            raise InputError(f"the run's {CASE_FILE} has been edited: {error}") from None
        case, digests = changed(case, changes), state["digests"]
        # Only a source is read again, but a whole case also claims to be the start of this run.
        parts = ("source", "initial") if isinstance(wanted, Case) else ("source",)
        ranks.on_root(lambda: require_same_files(case, digests, parts))
        if case.time.end != "steady" and case.time.end < clock.time:
            raise InputError(f"time.end = {case.time.end:g}, but the run is at {clock.time:g}")
        job = Job(ranks, stopwatch, case, problem_of(ranks, case, np.array(state["strengths"])))
        kept = Stored(state["solver"], checkpoint.arrays)
        solver = solver_named(chosen_solver(job)).restore(job, kept)
        return cls(as_written, case, job.problem, solver, clock, digests)

    def checkpoint(self) -> Checkpoint:
        solver, arrays = self.solver.stored()
        state = {
            "as_written": self.as_written.to_toml(),
            "derived": self.case.derived,
            "digests": self.digests,
            "strengths": self.problem.strengths,
            "clock": asdict(self.clock),
            "solver": solver,
        }
        return Checkpoint(self.case.to_toml(), state, arrays)
