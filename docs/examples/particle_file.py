"""Particles from your own file: electrons with three temperatures become isotropic.

This is the bundled case `triaxial`, started from a table of random velocities that stands for a
dump from another code.
The reference is the spectral solver, started from the smooth f with the sample's temperatures.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import e, m_e

from landau_mpi import Case, Simulation, load_run


def electrons(initial, changes=None):
    start = {"species.electrons.initial": initial | {"density": 1e20}}
    return Simulation(Case.load("triaxial", start | (changes or {})))


def main(count=3000):
    before = np.random.default_rng(1).normal(size=(count, 3))
    before *= np.sqrt(np.array([600, 250, 100]) * e / m_e)
    with TemporaryDirectory() as folder:
        file = Path(folder, "electrons.csv")
        np.savetxt(file, before, delimiter=",", header="vx,vy,vz")
        simulation = electrons({"kind": "particles", "file": file})
        columns = simulation.run(out=Path(folder, "run")).diagnostics
        (vx, vy, _), f = load_run(Path(folder, "run")).density("electrons")

    keys = [f"electrons_temperature_{axis}" for axis in "xyz"]
    smooth = {"kind": "maxwellian", "temperature": [columns[key][0] for key in keys]}
    spectral = {"method.solver": "spectral", "grid.cells": 32, "grid.half_width": 5.5e7}
    reference = electrons(smooth, spectral).run().diagnostics

    figure, panels = plt.subplot_mosaic("acc;bcc", figsize=(9, 4), layout="constrained")
    panels["a"].plot(*before[:, :2].T / 1e6, ".", markersize=1.5, color="C4")
    seen = f.sum(axis=2).T
    panels["b"].contourf(
        vx / 1e6, vy / 1e6, seen / seen.max(), np.linspace(0.02, 1), cmap="Purples"
    )
    for key, label in (("a", "from the file"), ("b", "f at the end")):
        panels[key].set(xlim=(-45, 45), ylim=(-28, 28), aspect="equal", ylabel="$v_y$ (Mm/s)")
        panels[key].text(0.02, 0.88, label, transform=panels[key].transAxes)
    panels["b"].set_xlabel("$v_x$ (Mm/s)")
    marks, differences = np.linspace(0, columns["time"][-1], 21), []
    for key in keys:
        expected = np.interp(columns["time"], reference["time"], reference[key])
        differences.append(np.abs(columns[key] / expected - 1).max())
        panels["c"].plot(1e6 * columns["time"], columns[key], label=f"$T_{key[-1]}$")
        expected = np.interp(marks, reference["time"], reference[key])
        (dots,) = panels["c"].plot(1e6 * marks, expected, "k.", markersize=4)
    dots.set_label("spectral solver, smooth f")
    title = f"{count:,} particles: within {max(differences):.1%}"
    panels["c"].set(xlabel="time (µs)", ylabel="temperature (eV)", title=title)
    panels["c"].legend(frameon=False)
    figure.savefig("particle_file.png")
    return max(differences)


if __name__ == "__main__":
    print(f"Drew particle_file.png; the temperatures differ by up to {main():.2%}.")
