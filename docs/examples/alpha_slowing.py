"""Fusion alphas slow from 3.5 MeV to thermal in a 10 keV plasma of deuterium and tritium.

This is the bundled case `alpha-slowing`: the alphas are kinetic, and the rest are Maxwellians that
they heat. The reference is the finite-volume solver in `tools/isotropic_reference.py`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

from landau_mpi import Case, Simulation, load_run

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
from isotropic_reference import solve

SHOWN = [0, 3, 5, 7, 10]  # of the eleven snapshots
PARTNERS = ["electrons", "deuterons", "tritons"]


def main(changes=None):
    with TemporaryDirectory() as folder:
        Simulation(Case.load("alpha-slowing", changes)).run(out=folder)
        run = load_run(folder)
        spectra = [run.spectrum("alphas", time) for time in run.times[SHOWN]]
        columns, reference = run.diagnostics, solve(Path(folder, "case.toml"), run.times)
    temperature = np.interp(run.times, columns["time"], columns["alphas_temperature"])
    difference = np.abs(temperature / reference.temperature["alphas"] - 1).max()

    figure, (left, right) = plt.subplots(
        1, 2, figsize=(9, 3.8), width_ratios=(3, 2), layout="constrained"
    )
    marks, colours = np.geomspace(1e3, 6e6, 70), plt.cm.plasma(np.linspace(0.85, 0, len(SHOWN)))
    for index, (energies, per_energy), colour in zip(SHOWN, spectra, colours, strict=True):
        left.loglog(energies / 1e3, per_energy, color=colour, label=f"{run.times[index]:.2g} s")
        expected = np.interp(marks, *reference.spectrum("alphas", index))
        (dots,) = left.plot(marks / 1e3, expected, "k.", markersize=3)
    dots.set_label("reference")
    left.set(xlabel="energy (keV)", ylabel="alphas (m⁻³/eV)", xlim=(1, 7e3), ylim=(1e9, 1e13))
    left.set_title("Fusion alphas slow down")
    left.legend(frameon=False, ncols=3, loc="upper right", fontsize="small")
    for name in PARTNERS:
        right.plot(columns["time"], columns[f"{name}_heating_by_alphas"] / 1e3, label=name)
        right.plot(run.times, reference.heating[name]["alphas"] / 1e3, "k.", markersize=4)
    right.set(xlabel="time (s)", ylabel="power (kW/m³)", yscale="log", title="and heat the plasma")
    right.legend(frameon=False)
    figure.savefig("alpha_slowing.png")
    return difference


if __name__ == "__main__":
    print(f"Drew alpha_slowing.png; the alphas' energy differs by up to {main():.2%}.")
