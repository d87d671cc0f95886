"""`plot`: figures from run folders."""

from argparse import Namespace
from functools import partial
from pathlib import Path

from landau_mpi.case.bkw import exact_solution
from landau_mpi.cli.console import Console
from landau_mpi.errors import InputError
from landau_mpi.io.plots.plotted_run import PlottedRun, as_text
from landau_mpi.io.store.folder import PLOT_FOLDER, PLOT_NAMES
from landau_mpi.parallel import Ranks
from landau_mpi.run.results import load_run


def plot(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    out = arguments.out or arguments.folders[0] / PLOT_FOLDER
    for path in ranks.on_root(lambda: _draw(arguments.folders, out)):
        console.say(str(path))


def _draw(folders: list[Path], out: Path) -> list[Path]:
    """Every figure that the runs have the data for."""
    from landau_mpi.io.plots.densities import maps, slices, tails
    from landau_mpi.io.plots.energies import pitch, power, spectra
    from landau_mpi.io.plots.figures import save
    from landau_mpi.io.plots.histories import errors, histories

    names = [folder.resolve().name for folder in folders]
    runs = [
        plotted(folder, name if names.count(name) == 1 else str(folder))
        for folder, name in zip(folders, names, strict=True)
    ]
    for folder, run in zip(folders, runs, strict=True):
        if run.si != runs[0].si:
            raise InputError(f"{folders[0]} and {folder} differ in units: plot them apart")
    figures = (
        draw(runs) for draw in (histories, errors, slices, tails, maps, spectra, power, pitch)
    )
    return [
        save(figure, out / f"{name}.png")
        for name, figure in zip(PLOT_NAMES, figures, strict=True)
        if figure
    ]


def plotted(folder: Path, label: str) -> PlottedRun:
    run = load_run(folder)
    case = run.case
    exact = {name: exact_solution(case, name) for name in case.species}
    is_si = case.units == "SI"
    stored = run.diagnostics, run.snapshots, exact, case.dimension, is_si
    kinetic = [name for name, species in case.species.items() if species.model == "kinetic"]
    pitches = {name: partial(run.distribution, name) for name in kinetic if case.dimension == 3}
    return PlottedRun(as_text(label), *stored, run.spectrum, pitches)
