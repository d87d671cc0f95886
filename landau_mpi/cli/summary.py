"""What is said before a run and after it."""

import math
from collections.abc import Iterator

import numpy as np

from landau_mpi.arrays import Array
from landau_mpi.case import Case
from landau_mpi.cli.console import Console, command_for
from landau_mpi.io.store.diagnostics import energy_of_budget
from landau_mpi.run import Result, Simulation
from landau_mpi.solvers.particle.memory import format_bytes, memory_per_rank

# With fewer particles than this on a rank, its time goes on what every rank does alike.
_FEWEST = 4000


def introduce(console: Console, simulation: Simulation, title: str) -> None:
    ranks, case, state = simulation.ranks, simulation.case, simulation.state
    methods, seconds = simulation.methods(), " s" * (case.units == "SI")
    counts = ranks.sum([len(particles) for particles in state.solver.state.particles])
    console.say(
        f"{title}: {case.dimension}D, gamma = {case.collisions.gamma:g}, t = {simulation.time:g} "
        f"to {case.time.end:g}{seconds}, on {ranks.size} rank{'s' * (ranks.size > 1)}"
    )
    for name, count in zip(case.species, counts, strict=True):
        console.say(f"  {name}: {_describe_species(case, name, count)}")
    for method in methods:
        console.say(f"  {method}")
    for (name, partner), time in state.collision_times.items():
        if case.species[name].model == "background":
            continue
        log = state.problem.coulomb_log(name, partner)
        console.say(
            f"  collision time (energy exchange) of {name} with {partner}: {time:.3g}{seconds}"
            + (f", Coulomb logarithm {log:.4g}" if log else "")
        )
    points = counts.sum() or (case.grid.cells or 0) ** case.dimension
    console.say(f"  memory per rank: about {format_bytes(memory_per_rank(ranks, case, points))}")
    if case.method.solver == "particle" and ranks.size > (enough := counts.sum() // _FEWEST + 1):
        console.say(
            f"  {counts.sum()} particles are too few to keep {ranks.size} ranks busy: "
            f"{enough} would do"
        )


def _describe_species(case: Case, name: str, count: int) -> str:
    grid, model = case.grid_of(name), case.species[name].model
    if model != "kinetic":
        return "a Maxwellian" + " that is held fixed" * (model == "background")
    parts = [f"{count} particles"] * (case.method.solver == "particle")
    if grid.cells and grid.half_width:
        spacing = f"h = {2 * grid.half_width / grid.cells:.4g}" + " m/s" * (case.units == "SI")
        parts += [f"{grid.cells} cells an axis", spacing]
    return ", ".join(parts + [f"resolution {grid.resolution}"] * bool(grid.resolution))


def conclude(console: Console, simulation: Simulation, result: Result) -> None:
    columns, total = result.diagnostics, sum(result.seconds.values())
    evaluations = simulation.state.solver.evaluations
    console.say(
        f"{'Finished' if result.finished else 'Stopped'} at t = {simulation.time:g} after "
        f"{simulation.state.clock.step} steps and {evaluations} evaluations."
    )
    console.table([*_invariants(simulation.case, result), *_outcome(simulation, result)])
    if remaps := columns["remaps"][-1]:
        change = columns["remap_entropy"][-1]
        console.say(f"  {remaps} remap{'s' * int(remaps > 1)} changed the entropy by {change:.3g}")
    phases = sorted(result.seconds.items(), key=lambda phase: -phase[1])
    console.say(f"Time: {total:.1f} s")
    console.table(
        (name, f"{x:7.2f} s", f"{x / total:4.0%}") for name, x in phases if x > total / 500
    )
    console.say(f"Files: {result.folder}  (figures: {command_for('plot', result.folder)})")


def _invariants(case: Case, result: Result) -> Iterator[tuple[str, str]]:
    """The drifts of what this case should conserve."""
    columns, species = result.diagnostics, case.species.values()
    mass, energy = columns["mass"][0], columns["energy"][0]
    gains_or_loses = any(s.source or s.loss_rate for s in species)
    if not gains_or_loses:
        yield "mass drift", _drift(columns["mass"], mass)
    if gains_or_loses or case.has_field or any(s.model == "background" for s in species):
        yield "energy budget drift", _drift(energy_of_budget(columns), columns["energy"].max())
    else:
        momentum = np.array([columns[f"momentum_{axis}"] for axis in "xyz"[: case.dimension]])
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
