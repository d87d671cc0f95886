"""The paper's shell: a hollow sphere of particles fills in and becomes a Maxwellian.

This is Example 4 of Carrillo, Hu, Wang and Wu, on the default methods and for longer. The reference
is the spectral solver, which shares no numerics with the particles. The hollow holds little mass,
so it takes a finer lattice than the default: try a resolution of 0.5, and see it fill too late.
"""

from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import CubicSpline

from landau_mpi import Case, Simulation, load_run

SHELL = {
    "dimension": 3,
    "collisions": {"strength": 1 / (4 * np.pi)},
    "grid": {"resolution": 0.25},
    "species": {"plasma": {"initial": {"kind": "shell", "radius": 0.3, "sharpness": 10}}},
    "time": {"end": 60},
    "output": {"snapshot_interval": 10},
}
SPECTRAL = {"method.solver": "spectral", "grid": {"cells": 32, "half_width": 1.0}}
TIMES = [0, 10, 20, 60]
V = np.linspace(-0.7, 0.7, 141)


def planes(changes):
    """Run the case, and return f in the plane vz = 0 at each of the times."""
    with TemporaryDirectory() as folder:
        Simulation(Case.from_tables(SHELL, changes)).run(out=folder)
        run, found = load_run(folder), []
        for time in TIMES:
            (vx, vy, vz), f = run.density("plasma", time)
            f = CubicSpline(vz, f, axis=2)(0)
            found.append(CubicSpline(vx, CubicSpline(vy, f, axis=1)(V))(V))
    return np.array(found)


def main(changes=None):
    f, reference = planes(changes), planes(SPECTRAL)
    difference = np.linalg.norm(f - reference) / np.linalg.norm(reference)

    figure, panels = plt.subplot_mosaic("abccc;deccc", figsize=(9, 4.2), layout="constrained")
    cuts, middle = panels["c"], len(V) // 2
    for key, time, ours, theirs in zip("abde", TIMES, f, reference, strict=True):
        panels[key].imshow(ours.T, cmap="magma", vmin=0, vmax=f.max(), origin="lower")
        panels[key].set_title(f"t = {time}")
        panels[key].set_axis_off()
        cuts.plot(V, ours[:, middle], label=f"t = {time}")
        (dots,) = cuts.plot(V[::5], theirs[::5, middle], "k.", markersize=4)
    dots.set_label("spectral")
    cuts.set(xlabel="$v_x$", ylabel="f", title=f"The solvers differ by {difference:.1%} in L²")
    cuts.legend(frameon=False, loc="upper right", fontsize="small")
    figure.savefig("shell.png")
    return difference


if __name__ == "__main__":
    print(f"Drew shell.png; f differs from the spectral solver's by {main():.2%}.")
