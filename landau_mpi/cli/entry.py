"""From the arguments to an exit status."""

import gc
import io
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from importlib import import_module

from landau_mpi.cli.arguments import build_parser
from landau_mpi.cli.console import Console
from landau_mpi.cli.stopping import StoppedEarly, Stopper, stop_at_once
from landau_mpi.collector import collector_paused
from landau_mpi.errors import InputError, LandauError, LandauWarning
from landau_mpi.parallel import Ranks, ranks_of
from landau_mpi.parallel.world import is_one_of_copies, launched_as, refuse_clashing_copies

FINISHED, FAILED, BAD_INPUT, STOPPED_EARLY = 0, 1, 2, 75

# Each command's module is imported only when it runs: many ranks share one file system.
_COMMANDS = {
    None: ("running", "first_run"),
    "run": ("running", "run"),
    "resume": ("running", "resume"),
    "converge": ("converge", "converge"),
    "scan": ("scan", "scan"),
    "cases": ("cases", "cases"),
    "plot": ("plot", "plot"),
    "doctor": ("doctor", "doctor"),
}


def main(argv: Sequence[str] | None = None) -> int:
    console, ranks = Console(speaks=launched_as()[0] == 0), Ranks()
    try:
        with redirect_stdout(sys.stdout if console.speaks else io.StringIO()):
            arguments = build_parser().parse_args(argv)
        runs = arguments.command in (None, "run", "resume", "converge", "scan")
        if runs:
            stop_at_once()
        # Under srun an MPI library may abort as it starts, and a list of cases needs none.
        if arguments.command != "cases":
            ranks = ranks_of()
            if runs and not getattr(arguments, "dry_run", False):
                refuse_clashing_copies()
            if not is_one_of_copies():
                console.speaks = ranks.is_root
        with ranks.abort_on_surprise(), warnings.catch_warnings():
            warnings.simplefilter("always", LandauWarning)
            warnings.showwarning = console.warn
            if runs:
                # Before the slow imports, which count against the time limit.
                arguments.stopper = Stopper(ranks, getattr(arguments, "wall_time", None))
            _imported(*_COMMANDS[arguments.command])(ranks, console, arguments)
        return FINISHED
    except StoppedEarly:
        return STOPPED_EARLY
    except LandauError as error:
        if not isinstance(error, InputError):
            console.flush_warnings()
        console.fail(str(error))
        if ranks.size == 1 and not console.speaks:
            # A launcher may kill the rank that speaks as soon as another one ends.
            time.sleep(2)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    finally:
        ranks.barrier()


def _imported(module: str, function: str) -> Callable[..., None]:
    """What the imports leave is never garbage, so the collector is kept from it for good."""
    with collector_paused():
        command: Callable[..., None] = getattr(import_module(f"landau_mpi.cli.{module}"), function)
        gc.freeze()
    return command
