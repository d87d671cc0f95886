"""`plot`: figures from the folders of runs, or of a scan."""

from argparse import Namespace
from functools import partial
from pathlib import Path

from landau_mpi.case.bkw import exact_solution
from landau_mpi.cli.console import Console
from landau_mpi.errors import InputError
from landau_mpi.io.plots.plotted_run import PlottedRun, as_text
from landau_mpi.io.store.folder import PLOT_FOLDER, PLOT_NAMES
from landau_mpi.io.store.scan_folder import holds_scan
from landau_mpi.parallel import Ranks
from landau_mpi.run.results import load_run


def plot(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    out = arguments.out or arguments.folders[0] / PLOT_FOLDER
    for path in ranks.on_root(lambda: _draw(arguments.folders, arguments.columns, out)):
        console.say(str(path))


def _draw(folders: list[Path], columns: list[str] | None, out: Path) -> list[Path]:
    scans = [folder for folder in folders if holds_scan(folder)]
    if scans and len(folders) > 1:
        raise InputError(f"{scans[0]} holds a scan: plot it alone, or name the cases inside it")
    if columns and not scans:
        raise InputError(f"--columns is for a scan, and {folders[0]} holds none")
    return _draw_scan(scans[0], columns, out) if scans else _draw_runs(folders, out)


def _draw_scan(folder: Path, columns: list[str] | None, out: Path) -> list[Path]:
    from landau_mpi.io.plots.figures import save
    from landau_mpi.io.plots.scans import scan_figures
    from landau_mpi.run.scans import load_scan

    figures = enumerate(scan_figures(load_scan(folder), columns), 1)
    return [save(figure, out / f"scan{f'-{n}' * (n > 1)}.png") for n, figure in figures]


def _draw_runs(folders: list[Path], out: Path) -> list[Path]:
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
    return PlottedRun(
        as_text(label), *stored, run.spectrum, pitches, case.collisions.relativistic is True
    )
