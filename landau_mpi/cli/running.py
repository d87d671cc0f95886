"""The commands that run one case: none at all, `run` and `resume`."""

from argparse import Namespace
from functools import cache
from itertools import count
from pathlib import Path

from landau_mpi.case import Case
from landau_mpi.case.suggestions import about_models
from landau_mpi.cli.console import Console, command_for
from landau_mpi.cli.progress import compiling_lines, progress_of
from landau_mpi.cli.stopping import StoppedEarly, Stopper
from landau_mpi.cli.summary import conclude, introduce
from landau_mpi.errors import InputError
from landau_mpi.io.store.checkpoint import has_checkpoint
from landau_mpi.io.store.folder import (
    CASE_FILE,
    RUNS,
    fresh_path,
    holds_run,
    refuse_held_run,
    was_started,
)
from landau_mpi.jit import compilation
from landau_mpi.parallel import Ranks
from landau_mpi.run import Simulation


def first_run(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    folder = ranks.on_root(lambda: fresh_path(RUNS / "bkw2d"))
    simulation = begin(ranks, console, Case.load("bkw2d"), folder, resume=False)
    carry_out(console, simulation, "bkw2d", folder, False, arguments.stopper)
    console.say("For another case: `landau-mpi cases` lists them, `landau-mpi run NAME` runs one.")


def run(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    case, name = load_case(ranks, arguments), Path(arguments.case).stem
    folder = arguments.out or RUNS / name
    if not (arguments.overwrite or arguments.resume) and ranks.on_root(lambda: holds_run(folder)):
        advice = (
            f"{folder} already holds a run: continue it with --resume, replace it with "
            "--overwrite, or choose another --out"
        )
        try:
            ranks.on_root(lambda: refuse_held_run(folder, advice))
        except InputError as refusal:
            if not arguments.dry_run:
                raise
            console.warn(str(refusal))
    if arguments.dry_run:
        simulation = begin(ranks, console, case, folder, resume=False)
        introduce(console, simulation, name)
        moments = simulation.state.solver.moments()
        for suggestion in about_models(simulation.case, simulation.state.collision_times, moments):
            console.say(f"  {suggestion}")
        return
    simulation = begin(ranks, console, case, folder, arguments.resume)
    restart = arguments.resume and ranks.on_root(lambda: was_started(folder))
    carry_out(console, simulation, name, folder, arguments.overwrite or restart, arguments.stopper)


def resume(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    folder, changes = arguments.folder, dict(arguments.set)
    announce_compiling(console)
    restart = ranks.on_root(lambda: was_started(folder))
    if restart:
        simulation = Simulation(
            ranks.on_root(lambda: Case.load(folder / CASE_FILE, changes)), ranks
        )
    else:
        simulation = Simulation.resume(folder, changes, ranks)
    was_finished = simulation.finished
    carry_out(console, simulation, f"Resuming {folder}", folder, restart, arguments.stopper)
    if was_finished:
        console.say("The run was already at its end. To extend it, add --set time.end=TIME")


def load_case(ranks: Ranks, arguments: Namespace) -> Case:
    return ranks.on_root(lambda: Case.load(arguments.case, dict(arguments.set)))


def begin(ranks: Ranks, console: Console, case: Case, folder: Path, resume: bool) -> Simulation:
    """The case from its start or, with `resume`, from the folder's checkpoint if there is one."""
    announce_compiling(console)
    if resume and ranks.on_root(lambda: has_checkpoint(folder)):
        return Simulation.resume(folder, case, ranks)
    return Simulation(case, ranks)


def carry_out(
    console: Console,
    simulation: Simulation,
    title: str,
    folder: Path,
    overwrite: bool,
    stopper: Stopper,
) -> None:
    introduce(console, simulation, title)
    # The first row takes an evaluation, during which there is still nothing to save.
    _ = simulation.diagnostics
    with stopper.guarding(), progress_of(console, simulation) as show_progress:
        calls = count()

        def after_step() -> bool:
            show_progress()
            return stopper(stepped=next(calls) > 0)

        result = simulation.run(folder, overwrite, after_step)
    conclude(console, simulation, result)
    if not result.finished:
        reason = next(filter(None, simulation.ranks.gather_all(stopper.reason)))
        console.say(f"Stopped because {reason}. To go on: {command_for('resume', folder)}")
        if stopper.steps == 1:
            console.warn("this job took only one step; if its time ran out, give the next one more")
            console.flush_warnings()
        raise StoppedEarly


@cache
def announce_compiling(console: Console) -> None:
    compilation.announce = compiling_lines(console)
