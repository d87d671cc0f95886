"""`converge`: a resolution study as a table, a CSV file and a figure."""

from argparse import Namespace
from pathlib import Path

from landau_mpi.case import Case
from landau_mpi.case.changes import other_settings
from landau_mpi.cli.console import Console
from landau_mpi.cli.running import begin, carry_out, load_case
from landau_mpi.io.plots.study import write_study
from landau_mpi.io.store.checkpoint import has_checkpoint, read_checkpoint
from landau_mpi.io.store.folder import RUNS, refuse_held_run, was_started
from landau_mpi.parallel import Ranks
from landau_mpi.physics.norms import NORMS
from landau_mpi.run import Simulation
from landau_mpi.run.convergence import runs_of_study, study
from landau_mpi.run.run_state import cases_of


def converge(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    folder = arguments.out or RUNS / f"{Path(arguments.case).stem}-convergence"

    def run(case: Case, name: str) -> Simulation:
        # Finished runs are reused, and stopped ones go on.
        simulation = begin(ranks, console, case, folder / name, resume=not arguments.overwrite)
        overwrite = arguments.overwrite or ranks.on_root(lambda: was_started(folder / name))
        title = f"{name}, reused" if simulation.state.clock.step else name
        carry_out(console, simulation, title, folder / name, overwrite, arguments.stopper)
        return simulation

    knob = "cells" if arguments.cells else "resolution"
    values = arguments.cells or arguments.resolution
    request = load_case(ranks, arguments), values, arguments.reference, arguments.modes
    if not arguments.overwrite:
        for name, case in runs_of_study(*request, knob).items():
            _require_reusable(ranks, console, case, folder / name)
    found = study(*request, run, knob)
    for name, errors in found.errors.items():
        console.say(f"\nRelative errors of {name} against the {found.reference} solution:")
        rows = [
            (str(value), f"{found.spacings[name][i]:.4g}", *(f"{errors[n][i]:.4e}" for n in NORMS))
            for i, value in enumerate(found.values)
        ]
        orders = ("order", "", *(f"{found.order(name, norm):.2f}" for norm in NORMS))
        console.table([(knob, found.spacing_label, "L1", "L2", "Linf"), *rows, orders])
        temperature, error = found.final_temperature(name)
        console.say(
            f"Final temperature of {name}: {temperature:.6g} ± {error:.2g}{' eV' * found.si}"
        )
    table, figure = ranks.on_root(lambda: write_study(found, folder))
    console.say(f"Files: {table}, {figure}")


def _require_reusable(ranks: Ranks, console: Console, case: Case, folder: Path) -> None:
    """Stricter than `resume`: a step that changed half way would not give the error asked for."""
    if not ranks.on_root(lambda: has_checkpoint(folder)):
        return
    if keys := other_settings(case, cases_of(read_checkpoint(ranks, folder, console.warn))[1]):
        advice = (
            f"{folder} holds a run with another {keys[0]}: replace it with --overwrite, or "
            "choose another --out"
        )
        ranks.on_root(lambda: refuse_held_run(folder, advice))
