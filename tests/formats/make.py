"""Make the stopped runs that tests/test_released.py resumes.

    python tests/formats/make.py

Run it with the release whose files are to be kept. It adds what is missing and changes nothing
that is there: a stored run is evidence of what that release wrote.
"""

import contextlib
import itertools
import shutil
import tempfile
from pathlib import Path

import numpy as np

from landau_mpi import Case, Simulation
from landau_mpi.io.store.checkpoint import FORMAT_VERSION

# A run stores the absolute path of its input. On Linux this one means the working directory, so
# the stored run finds its file wherever the repository is.
SAMPLE = "/proc/self/cwd/sample.csv"

GIVEN_PARTICLES = {
    "dimension": 2,
    "collisions": {"strength": 1.0},
    "species": {"gas": {"initial": {"kind": "particles", "file": SAMPLE, "density": 2.0}}},
    "time": {"end": 1.0},
    "output": {"snapshot_interval": 1.0},
}
SPECTRAL = {
    "dimension": 2,
    "collisions": {"gamma": 0, "strength": 0.0625},
    "grid": {"cells": 16, "half_width": 5.0},
    "species": {"gas": {"initial": {"kind": "bkw"}}},
    "time": {"end": 0.1, "step": 0.01},
    "method": {"solver": "spectral"},
    "output": {"snapshot_interval": 1.0},
}
# Own frames, one of them graded, with every model and drive. It remaps before the stop and after.
DRIVEN = {
    "dimension": 2,
    "collisions": {"strength": 0.3},
    "field": {"electric": ["0.05 * cos(t)", 0.02]},
    "grid": {"resolution": 0.8, "cutoff": 1e-5},
    "species": {
        "fast": {
            "initial": {"kind": "fast", "density": 0.05, "energy": 6, "spread": 0.25},
            "source": {"kind": "fast", "density": 0.05, "energy": 6, "spread": 0.25},
            "loss_rate": "0.02 * v",
        },
        "warm": {"mass": 2, "model": "maxwellian", "initial": {"kind": "maxwellian", "drift": 0.1}},
        "wall": {
            "mass": 50,
            "model": "background",
            "initial": {"kind": "maxwellian", "density": 0.3, "temperature": 0.1},
        },
        "cold": {"mass": 3, "initial": {"kind": "maxwellian", "temperature": 0.3}},
    },
    "time": {"end": 0.6},
    "method": {"remap": 3},
    "output": {"snapshot_interval": 1.0},
}
# Splines, with a history of steps and a Jacobian to carry over.
AXISYMMETRIC = {
    "dimension": 3,
    "collisions": {"strength": 1.0},
    "field": {"electric": [0, "0.3 * cos(t)", 0]},
    "grid": {"resolution": 1.2},
    "species": {
        "warm": {"mass": 2, "model": "maxwellian", "initial": {"kind": "maxwellian"}},
        "gas": {"initial": {"kind": "maxwellian", "temperature": 2}, "loss_rate": "0.02 * v"},
    },
    "time": {"end": 1.0},
    "output": {"snapshot_interval": 2.0},
}
# Its drives make it relativistic, and it has the accounts of radiation and of an avalanche.
RELATIVISTIC = {
    "dimension": 3,
    "units": "SI",
    "collisions": {"coulomb_log": 15, "avalanche": True},
    "field": {"electric": [0, 0, -0.2], "magnetic": 5},
    "grid": {"resolution": 1.5},
    "species": {
        "hot": {
            "mass": "electron",
            "initial": {"kind": "maxwellian", "density": 1e20, "temperature": 1e5},
        },
    },
    "time": {"end": 2e-3},
    "output": {"snapshot_interval": 1.0},
}
RUNS = {
    "relativistic": RELATIVISTIC,
    "axisymmetric": AXISYMMETRIC,
    "given-particles": GIVEN_PARTICLES,
    "spectral": SPECTRAL,
    "driven": DRIVEN,
}
STEPS = 4


def write_sample():
    random = np.random.default_rng(0)
    table = np.c_[random.normal(size=(60, 2)) * [1.5, 0.7], random.uniform(0.5, 1.5, 60)]
    np.savetxt(SAMPLE, table, "%.4f", ",", header="vx,vy,weight", comments="")


def stop_early(tables, folder):
    folder.mkdir()
    with contextlib.chdir(folder):
        if tables is GIVEN_PARTICLES:
            write_sample()
        steps = itertools.count()
        Simulation(Case.from_tables(tables)).run(folder, after_step=lambda: next(steps) == STEPS)
    for name in ("checkpoint.previous.h5", ".lock"):
        (folder / name).unlink(missing_ok=True)


def record_the_rest(folder):
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(folder, scratch, dirs_exist_ok=True)
        Simulation.resume(scratch).run()
        shutil.copy(Path(scratch, "diagnostics.csv"), folder / "resumed.csv")


if __name__ == "__main__":
    here = Path(__file__).resolve().parent
    for name, tables in RUNS.items():
        if not (folder := here / f"version-{FORMAT_VERSION}-{name}").exists():
            stop_early(tables, folder)
    for folder in here.glob("version-*/"):
        if not (folder / "resumed.csv").exists():
            record_the_rest(folder)
