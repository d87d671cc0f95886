"""What is said before a run and after it."""

import math
from collections.abc import Iterator

import numpy as np

from landau_mpi.arrays import Array
from landau_mpi.case.strengths import coulomb_log_in
from landau_mpi.cli.console import Console, command_for
from landau_mpi.problem.columns import COLUMNS, energy_of_budget
from landau_mpi.problem.problem import Problem
from landau_mpi.run import Result, Simulation


def introduce(console: Console, simulation: Simulation, title: str) -> None:
    ranks, case, state = simulation.ranks, simulation.case, simulation.state
    methods, seconds = simulation.methods(), " s" * (case.units == "SI")
    end = "the steady state" if case.time.is_steady else f"{case.time.end:g}{seconds}"
    console.say(
        f"{title}: {case.dimension}D, gamma = {case.collisions.gamma:g}, t = {simulation.time:g} "
        f"to {end}, on {ranks.size} rank{'s' * (ranks.size > 1)}"
    )
    for index, species in enumerate(state.problem.species):
        maxwellian = "a Maxwellian" + " that is held fixed" * (species.model == "background")
        held = state.solver.describe(index) if species.model == "kinetic" else maxwellian
        console.say(f"  {species.name}: {held}")
    for method in methods:
        console.say(f"  {method}")
    for (name, partner), time in state.collision_times.items():
        if case.species[name].model == "background":
            continue
        log = coulomb_log_in(case, state.problem.strengths, name, partner)
        console.say(
            f"  collision time (energy exchange) of {name} with {partner}: {time:.3g}{seconds}"
            + (f", Coulomb logarithm {log:.4g}" if log else "")
        )
    for cost in state.solver.costs():
        console.say(f"  {cost}")


def conclude(console: Console, simulation: Simulation, result: Result) -> None:
    columns, total = result.diagnostics, sum(result.seconds.values())
    evaluations = simulation.state.solver.evaluations
    if result.finished and simulation.case.time.is_steady:
        console.say(f"Finished at the steady state after {evaluations} evaluations.")
    else:
        console.say(
            f"{'Finished' if result.finished else 'Stopped'} at t = {simulation.time:g} after "
            f"{simulation.state.clock.step} steps and {evaluations} evaluations."
        )
    console.table([*_invariants(simulation.state.problem, result), *_outcome(simulation, result)])
    if remaps := columns["remaps"][-1]:
        change = columns["remap_entropy"][-1]
        console.say(f"  {remaps} remap{'s' * int(remaps > 1)} changed the entropy by {change:.3g}")
    phases = sorted(result.seconds.items(), key=lambda phase: -phase[1])
    console.say(f"Time: {total:.1f} s")
    console.table(
        (name, f"{x:7.2f} s", f"{x / total:4.0%}") for name, x in phases if x > total / 500
    )
    console.say(f"Files: {result.folder}  (figures: {command_for('plot', result.folder)})")


def _invariants(problem: Problem, result: Result) -> Iterator[tuple[str, str]]:
    """The drifts of what this case should conserve."""
    columns = result.diagnostics
    mass, energy = columns["mass"][0], columns["energy"][0]
    if not any(d.births or d.loss_rate or d.lost_where or d.knock_on for d in problem.drives):
        yield "mass drift", _drift(columns["mass"], mass)
    if problem.is_driven:
        yield "energy budget drift", _drift(energy_of_budget(columns), columns["energy"].max())
    else:
        momentum = np.array([columns[f"momentum_{axis}"] for axis in "xyz"[: problem.dimension]])
        yield "momentum drift", _drift(momentum, math.sqrt(2 * mass * energy))
        yield "energy drift", _drift(columns["energy"], energy)
    yield "entropy", f"{columns['entropy'][0]:.8g} -> {columns['entropy'][-1]:.8g}"


def _drift(history: Array, scale: float) -> str:
    return f"{np.abs(history - history[..., :1]).max() / (scale or 1.0):.1e}"


def _outcome(simulation: Simulation, result: Result) -> Iterator[tuple[str, str]]:
    columns, unit = result.diagnostics, " eV" * (simulation.case.units == "SI")
    for name in simulation.case.species:
        along = [f"{name}_temperature_{axis}" for axis in "xyz"[: simulation.case.dimension]]
        yield (
            f"{name} temperature by axis",
            ", ".join(f"{columns[key][-1]:.6g}" for key in along) + unit,
        )
        if f"{name}_error_l2" in columns:
            yield f"{name} L2 error", f"{columns[f'{name}_error_l2'][-1]:.4e}"
    for column in COLUMNS:
        if column.name.startswith("fusion") and column.name in columns:
            yield column.name, f"{columns[column.name][-1]:.4g} {column.unit}"
