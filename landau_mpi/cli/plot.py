"""`plot`: figures from run folders."""

from argparse import Namespace
from pathlib import Path

from landau_mpi.cli.console import Console
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks


def plot(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    for path in ranks.on_root(lambda: _draw(arguments.folders)):
        console.say(str(path))


def _draw(folders: list[Path]) -> list[Path]:
    from landau_mpi.case import Case
    from landau_mpi.case.bkw import exact_solution
    from landau_mpi.io.diagnostics import read_columns
    from landau_mpi.io.folder import CASE_FILE
    from landau_mpi.io.plots import PlottedRun, draw_runs
    from landau_mpi.io.snapshot import list_snapshots

    runs, names = [], [folder.resolve().name for folder in folders]
    for folder, name in zip(folders, names, strict=True):
        if not (folder / CASE_FILE).is_file():
            raise InputError(f"{folder} does not hold a run: it has no {CASE_FILE}")
        case = Case.load(folder / CASE_FILE)
        runs.append(
            PlottedRun(
                name if names.count(name) == 1 else str(folder),
                read_columns(folder),
                [path for _, path in list_snapshots(folder)],
                {species: exact_solution(case, species) for species in case.species},
                case.units == "SI",
            )
        )
    return draw_runs(runs, folders[0])
