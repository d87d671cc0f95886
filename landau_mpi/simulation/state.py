"""A run in memory, and its way into a checkpoint and back."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from landau_mpi.case import Case
from landau_mpi.case.changes import changed, differences
from landau_mpi.case.initial import initial_data
from landau_mpi.case.setup import Model, set_up
from landau_mpi.case.units import Units
from landau_mpi.errors import InputError
from landau_mpi.io.checkpoint import Checkpoint
from landau_mpi.parallel import Ranks
from landau_mpi.simulation.clock import Clock
from landau_mpi.simulation.particle_solver import ParticleSolver
from landau_mpi.simulation.solver import Solver
from landau_mpi.simulation.spectral_solver import SpectralSolver
from landau_mpi.simulation.stopwatch import Stopwatch

_SOLVERS: dict[str, type[ParticleSolver] | type[SpectralSolver]] = {
    "particle": ParticleSolver,
    "spectral": SpectralSolver,
}


def cases_of(checkpoint: Checkpoint) -> tuple[Case, Case]:
    """A saved run's case as it was written, and as it now stands with its defaults filled in."""
    return Case.parse(checkpoint.state["as_written"]), Case.parse(checkpoint.case)


@dataclass
class RunState:
    """`as_written` is the case before its defaults were filled in."""

    as_written: Case
    model: Model
    solver: Solver
    clock: Clock
    collision_times: dict[tuple[str, str], float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def start(cls, ranks: Ranks, stopwatch: Stopwatch, case: Case) -> Self:
        data = {name: initial_data(ranks, case, name) for name in case.species}
        setup = set_up(ranks, case, data)
        solver = _SOLVERS[case.method.solver].start(ranks, setup.model, stopwatch, data)
        clock = Clock(case.time.start)
        return cls(case, setup.model, solver, clock, setup.collision_times, setup.warnings)

    @classmethod
    def restore(
        cls,
        ranks: Ranks,
        stopwatch: Stopwatch,
        checkpoint: Checkpoint,
        wanted: Case | Mapping[str, Any],
    ) -> Self:
        """Go on from a checkpoint, with some keys changed, or as another copy of its case asks."""
        state, (as_written, saved) = checkpoint.state, cases_of(checkpoint)
        clock = Clock(**state["clock"])
        changes = differences(wanted, as_written, saved) if isinstance(wanted, Case) else wanted
        case = changed(saved, changes)
        if case.time.end < clock.time:
            raise InputError(f"time.end = {case.time.end:g}, but the run is at {clock.time:g}")
        model = Model(case, Units(**state["units"]), np.array(state["strengths"]))
        kind = _SOLVERS[case.method.solver]
        solver = kind.restore(ranks, model, stopwatch, state["solver"], checkpoint.arrays)
        return cls(as_written, model, solver, clock)

    def checkpoint(self) -> Checkpoint:
        solver, arrays = self.solver.state()
        state = {
            "as_written": self.as_written.to_toml(),
            "units": asdict(self.model.units),
            "strengths": self.model.strengths.tolist(),
            "clock": asdict(self.clock),
            "solver": solver,
        }
        return Checkpoint(self.model.case.to_toml(), state, arrays)
