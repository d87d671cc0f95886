"""Jobs that also run on an older checkout, for comparisons side by side."""

from importlib import import_module
from pathlib import Path

from schemes import SCHEMES
from yardstick import ALONE, evaluation_seconds, last, rosenbluth, warm_up, whole_run

import landau_mpi
from jobs import forget_peak, mebibytes, serve
from landau_mpi import Case, Simulation
from landau_mpi.io.store.checkpoint import has_checkpoint

# The first release has this module in another folder.
_HOME = "run" if Path(landau_mpi.__file__).with_name("run").is_dir() else "simulation"
final_errors = import_module(f"landau_mpi.{_HOME}.convergence").final_errors
_SHORT = 2.0  # seconds


def step_seconds(_world, cells, steps):
    return evaluation_seconds(rosenbluth(cells, "mesh", steps=3), steps)


def peak(world, cells, method):
    """Peak MiB of the largest rank, and how much of it is above a run of almost no particles."""
    rosenbluth(min(cells, 20), method, world, steps=2)
    forget_peak()
    before = mebibytes("VmRSS")
    simulation = rosenbluth(cells, method, world, steps=2)
    each, most = evaluation_seconds(simulation, 1), mebibytes("VmHWM")
    return {
        "peak": float(world.max(most)),
        "above": float(world.max(most - before)),
        "seconds": each,
        "particles": last(simulation, "particles"),
    }


def times_and_errors(_world, name, settings, counts, modes, folder):
    """Of whole runs. Errors are against so many spectral modes or, with none, the exact f."""
    best = _spectral(name, modes, Path(folder)) if modes else None
    cases = [Case.load(name, settings | {"grid.cells": cells}) for cells in counts]
    warm_up(cases[0])
    found = []
    for case in cases:
        time, run = whole_run(case)
        # Noise would decide the order of short runs, so they count by the quickest of three.
        time = min([time, *(whole_run(case)[0] for _ in range(2 * (time < _SHORT)))])
        found.append((time, float(final_errors(run, best)["l2"])))
    return found


def _spectral(name, modes, folder):
    case = Case.load(name, SCHEMES["spectral"] | {"grid.cells": modes, "time.step": None})
    is_stored = has_checkpoint(folder)
    best = Simulation.resume(folder, case, ALONE) if is_stored else Simulation(case, ALONE)
    best.run(folder, overwrite=True)
    return best


if __name__ == "__main__":
    serve(globals())
