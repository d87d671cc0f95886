"""What the axisymmetric solver takes, and how it starts."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from landau_mpi.case import Case
from landau_mpi.case.schema import Method
from landau_mpi.case.tables import flattened
from landau_mpi.errors import InputError, RunError
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.problem import Start
from landau_mpi.problem.solver import Stored
from landau_mpi.solvers.axisymmetric.first_cells import first_state
from landau_mpi.solvers.axisymmetric.frame import Frame
from landau_mpi.solvers.axisymmetric.plan import USUAL_RESOLUTION, Plan
from landau_mpi.solvers.axisymmetric.solver import AxisymmetricSolver
from landau_mpi.solvers.axisymmetric.stepping.history import History
from landau_mpi.solvers.axisymmetric.stepping.stepper import Progress, Stepper
from landau_mpi.solvers.axisymmetric.storage import restored, stored_start
from landau_mpi.solvers.axisymmetric.symmetry import Evidence, find_frame, why_not
from landau_mpi.solvers.job import Job, Started

_TOLERANCE, _LEAST_TOLERANCE = 1e-4, 1e-8
_LOOKS_AHEAD = 4  # of the drives' stops, so many are looked at when cells are chosen


def refusals(job: Job) -> Iterator[str]:
    solver, problem = "the axisymmetric solver", job.problem
    if (problem.dimension, problem.gamma) != (3, -3):
        yield f"{solver} takes only Coulomb collisions in 3D, with collisions.gamma = -3"
    yield from (f"{solver} does not take {key}" for key in _particle_keys(job.case))
    if job.first and isinstance(fault := job.ranks.on_root(lambda: _frame(job)), str):
        yield f"{solver} needs one axis of symmetry, and {fault} has none with the rest of the case"


def begin(job: Job, first: Start) -> Started:
    case, stepper = job.case, None
    resolutions = {case.grid_of(name).resolution or USUAL_RESOLUTION for name in case.species}
    tolerance = max(_TOLERANCE * (min(resolutions) / USUAL_RESOLUTION) ** 4, _LEAST_TOLERANCE)
    derived = {"time.tolerance": float(f"{min(tolerance, 10 * _TOLERANCE):.2g}")}
    derived = derived if "time.tolerance" in case.derived else {}
    with job.ranks.together():
        if job.ranks.is_root:
            try:
                stepper = _first_stepper(job, first, derived.get("time.tolerance"))
            except RunError as error:
                raise InputError(str(error)) from None
    resolution = {} if case.grid.resolution else {"grid.resolution": USUAL_RESOLUTION}
    return Started(
        AxisymmetricSolver(job, stepper), {**derived, **resolution, "method.frame": None}
    )


def restore(job: Job, kept: Stored) -> AxisymmetricSolver:
    ranks, stepper, numbers = job.ranks, None, kept.arrays["states"]
    pieces = ranks.exchange([numbers if rank == 0 else numbers[:0] for rank in range(ranks.size)])
    with ranks.together():
        if ranks.is_root:
            frame, typical, widths = stored_start(kept.values)
            # A later end may bring drives that the first run never saw.
            span = job.case.time.span
            if fault := why_not(Evidence(job.problem, [], typical, *span), frame):
                raise InputError(
                    f"by this time.end, {fault} breaks the symmetry that the run was started "
                    "with; start a new run"
                )
            plan = _plan(job, frame, typical, widths, None)
            stepper = restored(plan, kept.values, np.concatenate(pieces))
    solver = AxisymmetricSolver(job, stepper)
    solver.evaluations = kept.values["progress"]["evaluations"]
    return solver


def _particle_keys(case: Case) -> Iterator[str]:
    """Those that were stated, unless as they would be anyway."""
    defaults = flattened({"method": Method().model_dump(), "time": {"integrator": "adaptive"}})
    for key, value in flattened(case.tables()).items():
        *tables, name = key.split(".")
        is_of_a_lattice = tables[-1:] == ["grid"] and len(tables) != 2 and name != "resolution"
        if is_of_a_lattice or (key != "method.solver" and defaults.get(key, value) != value):
            yield key
    for name, species in case.species.items():
        if species.has_given_particles:
            yield f"the particles of species.{name}.initial"


def _frame(job: Job) -> Frame | str:
    assert job.first
    span = job.case.time.span
    return find_frame(Evidence(job.problem, job.first.initial, job.first.typical, *span))


def _first_stepper(job: Job, first: Start, tolerance: float | None) -> Stepper:
    frame, problem, time = _frame(job), job.problem, job.case.time.start
    assert isinstance(frame, Frame)
    pairs = ((data, problem.births(index)) for index, data in enumerate(first.initial))
    widths = [min(data.width, births.width if births else math.inf) for data, births in pairs]
    pairs_of_moments = zip(problem.species, first.typical, strict=True)
    typical = [species.maxwellian or own for species, own in pairs_of_moments]
    typical = [Moments(own.density, own.proper_drift, own.variances) for own in typical]
    # A species that is empty for ever has no scale of its own.
    hottest = max(own.variance * mass for own, mass in zip(typical, problem.masses, strict=True))
    typical = [
        own if own.variance else Moments(0.0, np.zeros(3), np.full(3, (hottest or mass) / mass))
        for own, mass in zip(typical, problem.masses, strict=True)
    ]
    plan = _plan(job, frame, typical, widths, tolerance)
    equations, state = first_state(plan, first.initial, time)
    largest = [[own.density for own in typical], [0.0] * len(typical)]
    return Stepper(equations, History.of(state), Progress(time, largest, job.case.time.step or 0.0))


def _plan(
    job: Job,
    frame: Frame,
    typical: Sequence[Moments],
    widths: Sequence[float],
    tolerance: float | None,
) -> Plan:
    case = job.case
    resolutions = [case.grid_of(name).resolution or USUAL_RESOLUTION for name in case.species]
    times = job.problem.timeline.samples(*case.time.span, _LOOKS_AHEAD)
    tolerance = tolerance or case.time.tolerance or _TOLERANCE
    return Plan(job.problem, frame, typical, widths, resolutions, tolerance, times)
