"""What a solver is given, and what it must offer to be started."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from landau_mpi.case import Case
from landau_mpi.parallel import Ranks
from landau_mpi.problem.problem import Problem, Start
from landau_mpi.problem.solver import Solver, Stored
from landau_mpi.stopwatch import Stopwatch


@dataclass(frozen=True)
class Job:
    """The `problem` has the physics, and the `case` the settings of the method.

    Only a run that is yet to start has a `first` state.
    """

    ranks: Ranks
    stopwatch: Stopwatch
    case: Case
    problem: Problem
    first: Start | None = None
    why_relativistic: str = ""


@dataclass(frozen=True)
class Started:
    """A solver at the start, the values that it chose for open keys, and its warnings."""

    solver: Solver
    derived: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class SolverKind(Protocol):
    """The names that each solver's package exports."""

    def refusals(self, job: Job) -> Iterator[str]:
        """A message for each thing in the job that it does not support."""

    def begin(self, job: Job, first: Start) -> Started: ...

    def restore(self, job: Job, stored: Stored) -> Solver:
        """It goes on bit for bit, if the ranks are as many as before."""
