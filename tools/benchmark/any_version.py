"""Jobs that also run on an older checkout, for comparisons side by side."""

import time
from pathlib import Path

from schemes import SCHEMES
from yardstick import ALONE, evaluation_seconds, last, rosenbluth, warm_up, whole_run

from jobs import forget_peak, mebibytes, serve
from landau_mpi import Case, Simulation
from landau_mpi.jit import compilation
from landau_mpi.run.convergence import final_errors

_SHORT = 2.0  # seconds


def step_seconds(_world, cells, steps):
    return evaluation_seconds(rosenbluth(cells, "mesh", steps=3), steps)


def run_seconds(_world, tables):
    """The processor's time for a run, and whether any of that went into compiling."""
    case, compiled = Case.from_tables(tables), []
    warm_up(case)
    began, compilation.announce = time.process_time(), lambda: compiled.append(True)
    whole_run(case)
    return time.process_time() - began, bool(compiled)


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
        taken, run = whole_run(case)
        # Noise would decide the order of short runs, so they count by the quickest of three.
        taken = min([taken, *(whole_run(case)[0] for _ in range(2 * (taken < _SHORT)))])
        found.append((taken, float(final_errors(run, best)["l2"])))
    return found


def _spectral(name, modes, folder):
    case = Case.load(name, SCHEMES["spectral"] | {"grid.cells": modes, "time.step": None})
    is_stored = (folder / "checkpoint.h5").exists()
    best = Simulation.resume(folder, case, ALONE) if is_stored else Simulation(case, ALONE)
    best.run(folder, overwrite=True)
    return best


if __name__ == "__main__":
    serve(globals())
