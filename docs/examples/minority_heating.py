"""Ion-cyclotron waves heat a minority of protons across the magnetic field.

This is the bundled case `minority-heating`. The reference is `tools/heating_reference.py`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

from landau_mpi import Case, Simulation, load_run

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
from heating_reference import minority


def main(changes=None):
    with TemporaryDirectory() as folder:
        Simulation(Case.load("minority-heating", changes)).run(out=folder)
        run = load_run(folder)
        columns, times = run.diagnostics, run.times
        energies, pitches, f = run.distribution("protons", time=times[-1])
    reference, differences = minority(times), []

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for axis, label in (("x", "across the field"), ("z", "along the field")):
        found, expected = columns[f"protons_temperature_{axis}"], reference[f"temperature_{axis}"]
        left.plot(columns["time"], found / 1e3, label=label)
        left.plot(times, expected / 1e3, "k.")
        differences.append(np.interp(times, columns["time"], found) / expected - 1)
    left.set(xlabel="time (s)", ylabel="the protons' temperature (keV)")
    left.legend(frameon=False)
    for pitch in (0, 0.5, 0.95):
        right.semilogy(energies / 1e3, f[:, np.abs(pitches - pitch).argmin()], label=f"{pitch}")
    right.set(xlabel="energy (keV)", ylabel="protons (m⁻³/eV)", xlim=(0, 200), ylim=(1e4, 1e11))
    right.legend(frameon=False, title="pitch")
    figure.savefig("minority_heating.png")
    return np.abs(differences).max()


if __name__ == "__main__":
    print(f"Drew minority_heating.png; the temperatures differ by up to {main():.2%}.")
