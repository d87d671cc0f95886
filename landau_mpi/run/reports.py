"""A run's state as a row of diagnostics, and as a snapshot."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from landau_mpi.io.store.diagnostics import Row
from landau_mpi.io.store.openpmd import SpeciesSnapshot
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.norms import relative_errors
from landau_mpi.physics.pair_integral import Cloud
from landau_mpi.problem.columns import Reading, row_of
from landau_mpi.problem.fusion import fusion_rates
from landau_mpi.run.relativity import require_classical
from landau_mpi.run.run_state import RunState
from landau_mpi.solvers.boxes import box_of_grid


def row_now(ranks: Ranks, run: RunState) -> Row:
    found, errors = (
        run.solver.measure(),
        [_errors(ranks, run, k) for k in range(len(run.case.species))],
    )
    counters = vars(run.clock) | {"evaluations": run.solver.evaluations}
    cloud_of = partial(_cloud, run, found.moments)
    fusion = fusion_rates(ranks, run.problem.species, cloud_of) if run.case.output.fusion else {}
    if found.runaways is None:
        found = replace(found, runaways=_runaways(ranks, run, found.moments))
    reading = Reading(run.problem, found, counters, errors, fusion)
    require_classical(ranks, run.case, run.solver, reading)
    return row_of(reading)


def snapshot_of(run: RunState) -> list[SpeciesSnapshot]:
    solver, snapshots = run.solver, []
    for index, species in enumerate(run.problem.species):
        box = solver.box(index)
        snapshots.append(
            SpeciesSnapshot(
                species.name,
                species.mass,
                species.charge,
                *solver.points(index),
                np.maximum(solver.density(index, box), 0.0),
                tuple(box.origin),
                box.spacing,
                solver.spectrum(index),
                solver.attributes(index),
                solver.table(index),
            )
        )
    return snapshots


def _runaways(ranks: Ranks, run: RunState, moments: Sequence[Moments]) -> dict[int, float]:
    """From the points of a solver that does not count them itself."""
    problem, found = run.problem, {}
    electrons = [k for k, s in enumerate(problem.species) if s.is_electron and s.model == "kinetic"]
    if not (electrons and problem.accelerates):
        return {}
    plasma = problem.plasma(moments)
    for index in electrons:
        if escape := problem.escape(index, run.clock.time, plasma):
            velocities, weights, _ = run.solver.points(index)
            is_beyond = np.linalg.norm(velocities, axis=0) > escape.speed
            found[index] = float(ranks.sum(weights @ is_beyond))
    return found


def _cloud(run: RunState, moments: Sequence[Moments], index: int) -> Cloud:
    is_kinetic = run.problem.species[index].model == "kinetic"
    return Cloud(moments[index], run.solver.quadrature(index) if is_kinetic else None)


def _errors(ranks: Ranks, run: RunState, index: int) -> dict[str, float]:
    """Against the exact solution, at the nodes of the case's box if it has one."""
    name = run.problem.species[index].name
    if not (exact := run.problem.exact.get(name)):
        return {}
    grid = run.case.grid_of(name)
    box = box_of_grid(grid, run.case.dimension) if grid.cells else run.solver.box(index)
    first, *others = box.axes()
    expected = exact(run.clock.time)([first[ranks.share(len(first))], *others])
    return relative_errors(ranks, run.solver.density(index, box), expected)
