"""`converge`: a resolution study as a table, a CSV file and a figure."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from landau_mpi.case import Case
from landau_mpi.cli.console import Console
from landau_mpi.cli.running import RUNS, begin, carry_out, load_case
from landau_mpi.errors import RunError
from landau_mpi.io.folder import was_started
from landau_mpi.parallel import Ranks
from landau_mpi.simulation import Simulation
from landau_mpi.simulation.convergence import Study, study
from landau_mpi.simulation.reports import NORMS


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
    table, figure = folder / "convergence.csv", folder / "convergence.png"
    ranks.on_root(lambda: _write_table(found, table))
    ranks.on_root(lambda: _draw(found, figure))
    console.say(f"Files: {table}, {figure}")


def _write_table(found: Study, path: Path) -> None:
    header = [
        "species",
        "cells",
        "h",
        *(f"{kind}_{n}" for kind in ("error", "order") for n in NORMS),
    ]
    rows: list[Sequence[object]] = [
        [name, cells, found.spacings[name][i], *(errors[norm][i] for norm in NORMS)]
        + [found.order(name, norm) for norm in NORMS]
        for name, errors in found.errors.items()
        for i, cells in enumerate(found.cells)
    ]
    try:
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}") from None


def _draw(found: Study, path: Path) -> None:
    from landau_mpi.io.plots import draw_orders, panels, save

    figure, axes = panels(1, len(found.errors))
    for panel, (name, errors) in zip(axes.flat, found.errors.items(), strict=True):
        draw_orders(panel, found.spacings[name], errors, {n: found.order(name, n) for n in NORMS})
        panel.set(title=f"{name}, against {found.reference}")
    save(figure, path)
