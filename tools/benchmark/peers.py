"""The carbon beam here and in WarpX: error against the time of the whole process, on one core."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from plots import time_axis
from references.slowing import CARBON_BEAM
from scipy.constants import atomic_mass, e, m_e
from yardstick import FOLDER, ROUNDS, seconds, sized

from jobs import ONE_THREAD
from landau_mpi import load_run
from landau_mpi.io.plots.figures import panels, save

INPUT = Path(__file__).with_name("carbon_beam.warpx").resolve()
MASS, CELLS = 12 * atomic_mass - 6 * m_e, 180
# Particles of each part in a cell, steps, and whether to skip the push. The first are the settings
# of WarpX's own test.
WARPX_RUNS = [(400, 600, 0), (25, 600, 1), (100, 600, 1), (400, 600, 1), (400, 2400, 1)]
WARPX_RUNS = sized(WARPX_RUNS, [(4, 4, 0), (4, 4, 1)])
# None is the default.
RESOLUTIONS = sized([0.7, 0.6, None, 0.4], [1.0])
WANTED_ERROR = 0.007


def carbon_beam(program):
    found = shutil.which(program)
    if not found:
        print(
            f"skipped: there is no {program}. conda-forge has it in `warpx`; give it with --warpx"
        )
        return
    found = Path(found).absolute()
    # Untimed, to fill the cache of kernels.
    _run_ours(RESOLUTIONS[0])
    # The codes take turns, since a shared core changes its pace within seconds.
    rounds = [(_warpx(found, *WARPX_RUNS[0]), [*map(_ours, RESOLUTIONS)]) for _ in range(ROUNDS)]
    as_in_test, ours = (np.median(runs, axis=0).tolist() for runs in zip(*rounds, strict=True))
    theirs = [as_in_test, *(_warpx(found, *settings) for settings in WARPX_RUNS[1:])]
    if times := [time for time, error in ours if error <= WANTED_ERROR]:
        print(
            f"by the medians, we are within {WANTED_ERROR:.1%} in {min(times):.3g} s: "
            f"{min(times) / theirs[0][0]:.2f} of WarpX's time at the settings of its test"
        )
    else:
        print(f"none of our runs is within {WANTED_ERROR:.1%}")
    _draw(ours, theirs)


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
    print(
        f"WarpX, {len(speeds)} particles, steps of {30 / steps:g} ps{', collisions only' * idle}: "
        f"{temperature:.0f} ± {noise:.0f} eV ({error:+.2%}) in {time:.3g} s",
        flush=True,
    )
    return time, abs(error), noise / CARBON_BEAM


def _run_ours(resolution):
    settings = [f"grid.resolution={resolution}"] * bool(resolution) + sized([], ["time.end=1e-14"])
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "landau_mpi", "run", "carbon-beam", "--out", folder]
        time = _timed(command + [f"--set={setting}" for setting in settings], None)
        return time, load_run(folder).diagnostics


def _ours(resolution):
    time, columns = _run_ours(resolution)
    temperature, most = columns["beam_temperature_x"][-1], columns["particles"].max()
    print(
        f"ours, resolution {resolution or 'unset'}, up to {most:.0f} particles: "
        f"{temperature:.0f} eV ({temperature / CARBON_BEAM - 1:+.2%}) in {time:.3g} s",
        flush=True,
    )
    return time, abs(temperature / CARBON_BEAM - 1)


def _draw(ours, theirs):
    figure, ((panel,),) = panels(1, 1)
    figure.set_size_inches(6, 4)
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
    print(save(figure, FOLDER / "peers.png"))
