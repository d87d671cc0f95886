"""What every section shares: the plain C loop, the Rosenbluth problem, and a fair clock."""

import ctypes
import os
import subprocess
import sys
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from schemes import SCHEMES

from landau_mpi import Case, LandauWarning, Simulation
from landau_mpi.jit import compilation
from landau_mpi.parallel import Ranks

# Read here, because the sections set their sizes as they are imported.
QUICK = "--quick" in sys.argv
ROUNDS = 1 if QUICK else 3
FOLDER = Path("runs/benchmark-quick" if QUICK else "runs/benchmark")
FLAGS = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math"]
ALONE = Ranks()

warnings.simplefilter("ignore", LandauWarning)


def sized(full, quick):
    return quick if QUICK else full


def figure(what, value):
    """A row of the table in docs/performance.md."""
    print(f"| {what} | {value} |", flush=True)


@cache
def c_library():
    FOLDER.mkdir(parents=True, exist_ok=True)
    source, compiler = Path(__file__).with_name("baseline.c"), os.environ.get("CC", "cc")
    # Linked apart: with -ffast-math, linking would switch off subnormals for the whole process.
    subprocess.run(
        [compiler, *FLAGS, "-fPIC", "-c", source, "-o", FOLDER / "baseline.o"], check=True
    )
    subprocess.run(
        [compiler, "-shared", FOLDER / "baseline.o", "-lm", "-o", FOLDER / "baseline.so"],
        check=True,
    )
    return ctypes.CDLL(str((FOLDER / "baseline.so").resolve()))


def c_rates(velocities, scores, weights, rows):
    rates = np.empty((3, rows))
    pointers = (
        ctypes.c_void_p(array.ctypes.data) for array in (velocities, scores, weights, rates)
    )
    c_library().pair_sum(ctypes.c_long(len(weights)), ctypes.c_long(rows), *pointers)
    return rates


def c_seconds(count):
    """The C loop's time for all pairs of so many particles, from a sample of its rows."""
    random, rows = np.random.default_rng(0), min(count, sized(200_000_000, 2_000_000) // count)
    arrays = *random.normal(size=(2, 3, count)), random.random(count)
    c_library()
    return seconds(lambda: c_rates(*arrays, rows)) * count / rows


def c_unit():
    """The C loop's time for 10¹⁰ ordered pairs."""
    return float(np.median([c_seconds(100_000) for _ in range(5)]))


def seconds(action):
    """Wall time, less any that goes into compiling or loading kernels."""
    start = time.perf_counter() - compilation.seconds
    action()
    return time.perf_counter() - compilation.seconds - start


def whole_run(case, ranks=ALONE):
    """The time of a run from its set-up to its end, with no files, and the finished simulation."""
    runs = []
    return seconds(lambda: (runs.append(Simulation(case, ranks)), runs[0].run())), runs[0]


def warm_up(case, ranks=ALONE):
    """A first step pays for late imports, and for starting the compiler."""
    Simulation(case, ranks).step()


def rosenbluth(cells, method, ranks=ALONE, steps=0):
    """The paper's Example 4, some steps in: by its scheme with a pair sum, or by the "default"."""
    settings = SCHEMES["default"] if method == "default" else {"method.pair_sum": method}
    endless = {"grid.cells": cells, "time.end": 1e3, "output.snapshot_interval": 2}
    simulation = Simulation(Case.load("rosenbluth", settings | endless), ranks)
    for _ in range(steps):
        simulation.step()
    return simulation


def last(simulation, column):
    return simulation.diagnostics[column][-1].item()


def evaluation_seconds(simulation, steps):
    """The time of some steps, for each evaluation. The paper's steps take one each."""
    before = last(simulation, "evaluations")
    total = sum(seconds(simulation.step) for _ in range(steps))
    return total / (last(simulation, "evaluations") - before)


def phase_seconds(simulation, steps):
    """The same, by the phases of the run's summary."""

    def so_far():
        return simulation.run(after_step=lambda: True).seconds, last(simulation, "evaluations")

    before, first = so_far()
    for _ in range(steps):
        simulation.step()
    after, final = so_far()
    return {phase: (after[phase] - before.get(phase, 0)) / (final - first) for phase in after}
