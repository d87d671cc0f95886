"""A run in memory, and its way into a checkpoint and back."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case import Case
from landau_mpi.case.changes import changed, differences
from landau_mpi.case.file_particles import stated_by_files
from landau_mpi.case.initial import initial_data, source_data
from landau_mpi.case.input_files import file_digests, require_same_files
from landau_mpi.case.saved import split_by_origin
from landau_mpi.case.units import Units
from landau_mpi.errors import InputError
from landau_mpi.io.store.checkpoint import Checkpoint
from landau_mpi.io.store.folder import CASE_FILE
from landau_mpi.parallel import Ranks
from landau_mpi.problem.solver import Solver
from landau_mpi.run.clock import Clock
from landau_mpi.solvers.particle.building import Problem, integrator_of
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.start.first_state import first_state
from landau_mpi.solvers.particle.start.seeding import share_of_values
from landau_mpi.solvers.particle.start.setup import set_up
from landau_mpi.solvers.particle.state import State
from landau_mpi.solvers.particle.stepper import ParticleSolver
from landau_mpi.solvers.particle.storage import restored_state, stored, upgraded
from landau_mpi.solvers.spectral.solver import SpectralSolver
from landau_mpi.stopwatch import Stopwatch


def cases_of(checkpoint: Checkpoint) -> tuple[Case, Case]:
    """A saved run's case as it was written, and as it now stands with its defaults filled in."""
    as_written, stated = Case.parse(checkpoint.state["as_written"]), Case.parse(checkpoint.case)
    if "derived" not in checkpoint.state:
        return split_by_origin(as_written, stated)
    return as_written, stated.filled(checkpoint.state["derived"])


@dataclass
class RunState:
    """`as_written` is the case that the run began with, and `digests` are those of its files."""

    as_written: Case
    problem: Problem
    solver: Solver
    clock: Clock
    digests: dict[str, str]
    collision_times: dict[tuple[str, str], float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def start(cls, ranks: Ranks, stopwatch: Stopwatch, case: Case) -> Self:
        as_written = case.with_values({})  # what another run derived is derived afresh
        digests = ranks.on_root(lambda: file_digests(as_written))
        case = as_written.filled(ranks.on_root(lambda: stated_by_files(as_written)))
        data = {name: initial_data(ranks, case, name) for name in case.species}
        sources = source_data(ranks, case)
        setup = set_up(ranks, case, data, sources)
        problem, values = setup.problem, None
        if case.method.solver == "spectral":
            (name,), state = data, problem.empty_state()
            values = share_of_values(ranks, name, data[name], problem.lattice(name))
            values /= problem.units.phase_density(case.dimension)
        else:
            state = first_state(ranks, setup, data, sources)
        solver = _solver(ranks, stopwatch, problem, problem.model(ranks, sources), state, values)
        clock = Clock(case.time.start)
        times = setup.collision_times
        return cls(as_written, problem, solver, clock, digests, times, setup.warnings)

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
        state, (as_written, saved) = checkpoint.state, cases_of(checkpoint)
        clock = Clock(**state["clock"])
        changes = differences(wanted, as_written, saved) if isinstance(wanted, Case) else wanted
        edits = differences(in_folder, saved.with_values({}), saved) if in_folder else {}
        try:
            case = changed(saved, {key: edits[key] for key in edits if key not in changes})
        except InputError as error:
            raise InputError(f"the run's {CASE_FILE} has been edited: {error}") from None
        case, digests = changed(case, changes), state.get("digests", {})
        # Only a source is read again, but a whole case also claims to be the start of this run.
        parts = ("source", "initial") if isinstance(wanted, Case) else ("source",)
        ranks.on_root(lambda: require_same_files(case, digests, parts))
        if case.time.end < clock.time:
            raise InputError(f"time.end = {case.time.end:g}, but the run is at {clock.time:g}")
        given = [name for name, species in case.species.items() if species.has_given_particles]
        sampled = state.get("sampled", given)
        problem = Problem(case, Units(**state["units"]), np.array(state["strengths"]), sampled)
        empty, arrays = problem.empty_state(), checkpoint.arrays
        values = upgraded(state["solver"], empty, clock.time / problem.units.time)
        restored = restored_state(empty, values, arrays)
        model = problem.model(ranks, source_data(ranks, case))
        solver = _solver(ranks, stopwatch, problem, model, restored, arrays.get("f"))
        solver.recall(values["memory"])
        return cls(as_written, problem, solver, clock, digests)

    def checkpoint(self) -> Checkpoint:
        solver, arrays = stored(self.solver)
        state = {
            "as_written": self.as_written.to_toml(),
            "derived": self.problem.case.derived,
            "digests": self.digests,
            "units": asdict(self.problem.units),
            "strengths": self.problem.strengths.tolist(),
            "sampled": list(self.problem.sampled),
            "clock": asdict(self.clock),
            "solver": solver,
        }
        return Checkpoint(self.problem.case.to_toml(), state, arrays)


def _solver(
    ranks: Ranks,
    stopwatch: Stopwatch,
    problem: Problem,
    model: Model,
    state: State,
    f: Floats | None,
) -> Solver:
    """The particle solver or, given f at the nodes, the spectral one."""
    time, unit = problem.case.time, problem.units.time
    if f is None:
        return ParticleSolver(
            ranks, model, integrator_of(time, model.scheme, unit), stopwatch, state
        )
    step = time.step and time.step / unit
    return SpectralSolver(ranks, model, step, stopwatch, state, f)
