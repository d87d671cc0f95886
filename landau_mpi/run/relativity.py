"""What `collisions.relativistic = "auto"` comes to, and the watch on a classical run."""

from dataclasses import replace

from landau_mpi.case import Case
from landau_mpi.case.building import problem_at_start
from landau_mpi.case.relativity import (
    MOST_ERROR,
    energy_share,
    need_for_relativity,
    overstated_energy,
)
from landau_mpi.errors import InputError, RunError
from landau_mpi.parallel import Ranks
from landau_mpi.problem.columns import Reading
from landau_mpi.problem.solver import Solver
from landau_mpi.solvers import why_not_relativistic
from landau_mpi.solvers.job import Job

_KEY = "collisions.relativistic"
_OR_CLASSICALLY = f"To run it classically all the same, set {_KEY} = false"
_LEEWAY = 1.2  # so that a run that may start does not stop at its first warming


def settled(job: Job) -> Job:
    """A job that is yet to start, made relativistic if it needs to be and can."""
    case, ranks, first = job.case, job.ranks, job.first
    if case.collisions.relativistic != "auto" or not case.is_coulomb:
        return job
    assert first
    need = ranks.on_root(lambda: need_for_relativity(case, job.problem, first))
    if need and not (obstacle := why_not_relativistic(job)):
        case = case.filled({_KEY: True})
        return Job(ranks, job.stopwatch, case, *problem_at_start(ranks, case)[:2], need.cause)
    if need and need.is_pressing:
        raise InputError(
            f"{need.cause}, so a classical run would err by over {MOST_ERROR:.0%}; but "
            f"{obstacle}. Temperatures and energies are in eV. {_OR_CLASSICALLY}"
        )
    return replace(job, case=case.filled({_KEY: False}))


def require_classical(ranks: Ranks, case: Case, solver: Solver, reading: Reading) -> None:
    """Stop a run that `settled` left classical, once it is too far from that."""
    if case.derived.get(_KEY) is not False:
        return
    each = zip(reading.problem.species, reading.found.moments, reading.kurtoses, strict=True)
    for index, (species, own, kurtosis) in enumerate(each):
        error = energy_share(own) * (species.model != "background")
        # The fourth moment bounds the error of the energy, which a few fast particles can hold.
        if species.model == "kinetic" and error * kurtosis / 2 > _LEEWAY * MOST_ERROR:
            velocities, weights, _ = solver.points(index)
            excess = ranks.sum(overstated_energy((velocities**2).sum(axis=0), weights))
            error = max(error, excess / own.energy(1.0))
        if error > _LEEWAY * MOST_ERROR:
            raise RunError(
                f"{species.name} are so fast that a classical run errs by about {error:.0%}. Set "
                f"{_KEY} = true, which needs the axisymmetric solver. {_OR_CLASSICALLY}"
            )
