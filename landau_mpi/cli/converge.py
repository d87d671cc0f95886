"""`converge`: a resolution study as a table, a CSV file and a figure."""

from argparse import Namespace
from pathlib import Path

from landau_mpi.case import Case
from landau_mpi.cli.console import Console
from landau_mpi.cli.running import RUNS, begin, carry_out, load_case
from landau_mpi.io.folder import was_started
from landau_mpi.io.study import write_study
from landau_mpi.parallel import Ranks
from landau_mpi.physics.norms import NORMS
from landau_mpi.simulation import Simulation
from landau_mpi.simulation.convergence import study


def converge(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    folder = arguments.out or RUNS / f"{Path(arguments.case).stem}-convergence"

    def run(case: Case, name: str) -> Simulation:
        # Finished runs are reused, and stopped ones go on.
        simulation = begin(ranks, console, case, folder / name, resume=not arguments.overwrite)
        overwrite = arguments.overwrite or ranks.on_root(lambda: was_started(folder / name))
        carry_out(console, simulation, name, folder / name, overwrite, arguments.stopper)
        return simulation

    found = study(
        load_case(ranks, arguments), arguments.cells, arguments.reference, arguments.modes, run
    )
    for name, errors in found.errors.items():
        console.say(f"\nRelative errors of {name} against the {found.reference} solution:")
        rows = [
            (str(cells), f"{found.spacings[name][i]:.4g}", *(f"{errors[n][i]:.4e}" for n in NORMS))
            for i, cells in enumerate(found.cells)
        ]
        orders = ("order", "", *(f"{found.order(name, norm):.2f}" for norm in NORMS))
        console.table([("cells", "h", "L1", "L2", "Linf"), *rows, orders])
    table, figure = ranks.on_root(lambda: write_study(found, folder))
    console.say(f"Files: {table}, {figure}")
