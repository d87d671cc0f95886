"""Particles from your own file: electrons that are hot along one axis become isotropic.

The script first writes a table of random velocities, which stands for a dump from another code.
The reference is the spectral solver, started from the smooth f with the sample's temperatures.

Cost: about 15 seconds on one core.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import e, m_e

from landau_mpi import Case, Simulation

DENSITY = 1e20


def electrons(initial, changes=None):
    species = {"mass": "electron", "charge": -1, "initial": initial | {"density": DENSITY}}
    tables = {"dimension": 3, "units": "SI", "species": {"e": species}, "time": {"end": 6e-6}}
    return Simulation(Case.from_tables(tables, changes))


def main(count=3000):
    before = np.random.default_rng(1).normal(size=(count, 3))
    before *= np.sqrt(np.array([600, 150, 150]) * e / m_e)
    with TemporaryDirectory() as folder:
        file = Path(folder, "electrons.csv")
        np.savetxt(file, before, delimiter=",", header="vx,vy,vz")
        simulation = electrons({"kind": "particles", "file": file})
    columns, (after, _weights, _ids) = simulation.run().diagnostics, simulation.particles()

    keys = [f"e_temperature_{axis}" for axis in "xyz"]
    smooth = {"kind": "maxwellian", "temperature": [columns[key][0] for key in keys]}
    spectral = {"method.solver": "spectral", "grid.cells": 32, "grid.half_width": 5.5e7}
    reference = electrons(smooth, spectral).run().diagnostics

    figure, panels = plt.subplot_mosaic("acc;bcc", figsize=(9, 4), layout="constrained")
    for key, v, label in (("a", before, "from the file"), ("b", after, "at the end")):
        panels[key].plot(*v[:, :2].T / 1e6, ".", markersize=1.5, color="C4")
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
