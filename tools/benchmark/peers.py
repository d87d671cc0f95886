"""The carbon beam here and in WarpX: error against the time of the whole process, on one core."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from cells import one_thread
from plots import time_axis
from references.slowing import CARBON_BEAM
from scipy.constants import atomic_mass, e, epsilon_0, m_e
from yardstick import FOLDER, ROUNDS, figure, seconds, sized

from jobs import ONE_THREAD
from landau_mpi import collide, load_run
from landau_mpi.io.plots.figures import panels, save

INPUT = Path(__file__).with_name("carbon_beam.warpx").resolve()
MASS, CELLS = 12 * atomic_mass - 6 * m_e, 180
# Particles of each part in a cell, steps, and whether to skip the push. The first are the settings
# of WarpX's own test.
WARPX_RUNS = [(400, 600, 0), (25, 600, 1), (100, 600, 1), (400, 600, 1), (400, 2400, 1)]
WARPX_RUNS = sized(WARPX_RUNS, [(4, 4, 0), (4, 4, 1)])
STEPS = WARPX_RUNS[0][1]
# None is the default.
RESOLUTIONS = sized([0.7, 0.6, None, 0.4], [1.0])


def carbon_beam(program, is_brief=False):
    """A brief run has only our default, and WarpX with the particles and steps of its test."""
    if not (found := shutil.which(program)):
        figure("WarpX", f"skipped: there is no {program}; give conda-forge's with --warpx")
        return
    found = Path(found).absolute()
    resolutions = sized([None], RESOLUTIONS) if is_brief else RESOLUTIONS
    others = [run for run in WARPX_RUNS[1:] if not is_brief or run[:2] == WARPX_RUNS[0][:2]]
    # Untimed, to fill the cache of kernels.
    _run_ours(resolutions[0])
    # The codes take turns, since a shared core changes its pace within seconds.
    rounds = [(_warpx(found, *WARPX_RUNS[0]), [*map(_ours, resolutions)]) for _ in range(ROUNDS)]
    as_in_test, ours = (np.median(runs, axis=0).tolist() for runs in zip(*rounds, strict=True))
    theirs = [as_in_test, *(_warpx(found, *settings) for settings in others)]
    for (per_cell, steps, idle), (time, error, noise) in zip(
        [WARPX_RUNS[0], *others], theirs, strict=True
    ):
        figure(
            f"the carbon beam in WarpX, {2 * CELLS * per_cell:,} particles, steps of "
            f"{30 / steps:g} ps{', collisions only' * idle}",
            f"{time:.1f} s; {error:.1%} ± {noise:.1%} off",
        )
    for resolution, (time, error) in zip(resolutions, ours, strict=True):
        figure(
            "the carbon beam here" + f", at a resolution of {resolution}" * bool(resolution),
            f"{time:.1f} s, or {time / theirs[0][0]:.2f} of WarpX's first; {error:.2%} off",
        )
    for per_cell in sized([100] if is_brief else [25, 100, 400], [4]):
        time, temperature, noise = _by_collide(per_cell)
        figure(
            f"the carbon beam by `collide`, {2 * CELLS * per_cell:,} particles, "
            f"{STEPS} calls, collisions only",
            f"{time:.1f} s; {temperature / CARBON_BEAM - 1:+.1%} ± {noise / CARBON_BEAM:.1%} off",
        )
    if not is_brief:
        _draw(ours, theirs)


def _by_collide(per_cell):
    """WarpX's cells, particles and steps, with a species for the beam and one for the bulk."""
    thermal, random = (500 * e / MASS) ** 0.5, np.random.default_rng(0)
    v = thermal * random.normal(size=(CELLS, 2, per_cell, 3))
    v[:, 0, :, 2] += 6.55e5
    cells, species, _ = np.indices(v.shape[:3]).reshape(3, -1)
    weights, states = np.array([1e25, 1e26])[species] / per_cell, [v.reshape(-1, 3)]
    keys = {"mass": [MASS, MASS], "species": species, "cells": cells}
    keys["strength"] = (6 * e) ** 4 * 10 / (8 * np.pi * epsilon_0**2)

    def run():
        for _ in range(STEPS):
            states[0] = collide(states[0], weights, 30e-12 / STEPS, **keys)

    with one_thread():
        time = seconds(run)
    beam = states[0].reshape(v.shape)[:, 0, :, 2]
    by_cell = (MASS * (beam - beam.mean()) ** 2 / e).mean(axis=1)
    return time, by_cell.mean(), by_cell.std(ddof=1) / CELLS**0.5


def _timed(command, folder):
    options = {"cwd": folder, "env": os.environ | ONE_THREAD, "stdout": subprocess.DEVNULL}
    return seconds(lambda: subprocess.run(command, check=True, **options))


def _warpx(program, per_cell, steps, idle):
    constants = {"per_cell": per_cell, "steps": steps, "idle": idle}
    with tempfile.TemporaryDirectory() as folder:
        time = _timed(
            [program, INPUT, *(f"my_constants.{k}={v}" for k, v in constants.items())], folder
        )
        with h5py.File(max(Path(folder).glob("diags/last/*.h5"))) as file:
            carbon = file[f"data/{steps}/particles/carbon"]
            weights, speeds = carbon["weighting"][()], carbon["momentum/z"][()] / MASS
            places = carbon["position/z"][()]
    in_beam = weights < weights.mean()
    beam = speeds[in_beam][np.argsort(places[in_beam])]
    # The particles of a cell share their partners, so only cells are independent samples.
    by_cell = (MASS * (beam - beam.mean()) ** 2 / e).reshape(CELLS, -1).mean(axis=1)
    temperature, noise = by_cell.mean(), by_cell.std(ddof=1) / CELLS**0.5
    error = temperature / CARBON_BEAM - 1
    return time, abs(error), noise / CARBON_BEAM


def _run_ours(resolution):
    settings = [f"grid.resolution={resolution}"] * bool(resolution) + sized([], ["time.end=1e-14"])
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "landau_mpi", "run", "carbon-beam", "--out", folder]
        time = _timed(command + [f"--set={setting}" for setting in settings], None)
        return time, load_run(folder).diagnostics


def _ours(resolution):
    time, columns = _run_ours(resolution)
    temperature = columns["beam_temperature_x"][-1]
    return time, abs(temperature / CARBON_BEAM - 1)


def _draw(ours, theirs):
    drawing, ((panel,),) = panels(1, 1)
    drawing.set_size_inches(6, 4)
    panel.plot(*zip(*ours, strict=True), "o-", label="landau_mpi")
    for label, runs, style in (
        ("as in its test", theirs[:1], "D"),
        ("collisions only", theirs[1:], "s"),
    ):
        panel.errorbar(*zip(*runs, strict=True), fmt=style, capsize=3, label=f"WarpX, {label}")
    panel.set(ylabel=f"relative distance from {CARBON_BEAM} eV")
    panel.set(ylim=(0, None), title="The carbon beam on one core; bars are WarpX's noise")
    time_axis(panel)
    panel.legend()
    print(save(drawing, FOLDER / "peers.png"))
