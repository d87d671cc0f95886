"""The solvers. The rest of the package knows them only through this module and `job`."""

from importlib import import_module
from typing import cast

from landau_mpi.errors import InputError
from landau_mpi.solvers.job import Job, SolverKind

NAMES = ("particle", "spectral")


def solver_for(job: Job) -> SolverKind:
    """The solver that the case names. If that cannot take it, the refusal says which can."""
    kind = _named(job.case.method.solver)
    for refusal in kind.refusals(job):
        able = (name for name in NAMES if not any(_named(name).refusals(job)))
        raise InputError(refusal + next((f"; use the {name} solver" for name in able), ""))
    return kind


def _named(name: str) -> SolverKind:
    """Imported when it is needed, since a quick run is mostly imports."""
    return cast(SolverKind, import_module(f"{__name__}.{name}"))
