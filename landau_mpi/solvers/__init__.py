"""The solvers. The rest of the package knows them only through this module and `job`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import cast

from landau_mpi.errors import InputError
from landau_mpi.solvers.job import Job, SolverKind, Started

NAMES = ("particle", "axisymmetric", "spectral")
_NOT_RELATIVISTIC = "the {} solver is not relativistic"


def begin(job: Job) -> tuple[Started, Callable[[], str]]:
    """The solver that takes the case, at its start, and a phrase on why it was chosen."""
    name = chosen_solver(job)
    try:
        return _begun(name, job), partial(_why_chosen, job, name)
    except InputError as error:
        # Only on laying out its cells does the axisymmetric solver know that they will not do.
        if name in ("particle", job.case.method.solver) or _refusal("particle", job):
            raise
        cause = str(error).partition(". ")[0]
    return _begun("particle", job), lambda: f"as {cause}"


def chosen_solver(job: Job) -> str:
    """The one that takes the case. If none that may be asked can, the refusal says which could."""
    asked = job.case.method.solver
    names = [asked] if asked != "auto" else ["axisymmetric"] * bool(_needs(job)) + ["particle"]
    refusals: list[str] = []
    for name in names:
        if not (refusal := _refusal(name, job)):
            return name
        refusals.insert(0, refusal)
    able = (
        f"use the {name} solver" for name in NAMES if not (name in names or _refusal(name, job))
    )
    raise InputError("; ".join([*refusals, *filter(None, [next(able, "")])]))


def why_not_relativistic(job: Job) -> str | None:
    """What keeps a classical job from the one solver that could make it relativistic."""
    if (asked := job.case.method.solver) not in ("auto", "axisymmetric"):
        return _NOT_RELATIVISTIC.format(asked)
    refusal = _refusal("axisymmetric", job)
    return refusal and f"{_NOT_RELATIVISTIC.format('particle')}, and {refusal}"


def _why_chosen(job: Job, name: str) -> str:
    """A phrase on the solver that a run has taken at its start."""
    is_asked = job.case.method.solver != "auto"
    if name != "particle":
        return "as the case asks" if is_asked else f"as the case is symmetric and {_needs(job)}"
    if refusal := _refusal("axisymmetric", job):
        return "as the case asks" if is_asked else f"as {refusal}"
    cause = "as the case asks" if is_asked else "as the case is relaxation without drives"
    return f'{cause}; it is symmetric, so method.solver = "axisymmetric" would take it too'


def solver_named(name: str) -> SolverKind:
    """Imported when it is needed, since a quick run is mostly imports."""
    return cast(SolverKind, import_module(f"{__name__}.{name}"))


def _begun(name: str, job: Job) -> Started:
    assert job.first
    derived = {"method.solver": name} if job.case.method.solver == "auto" else {}
    begun = solver_named(name).begin(replace(job, case=job.case.filled(derived)), job.first)
    return replace(begun, derived=derived | begun.derived)


def _needs(job: Job) -> str | None:
    """What makes particles the worse choice for a symmetric case."""
    if math.isfinite(job.problem.light):
        return "relativistic"
    if job.case.time.is_steady:
        return "steady"
    if job.problem.drives or any(species.changing for species in job.problem.species):
        return "driven"
    return None


def _refusal(name: str, job: Job) -> str | None:
    if math.isfinite(job.problem.light) and name != "axisymmetric":
        return _NOT_RELATIVISTIC.format(name)
    return next(solver_named(name).refusals(job), None)
