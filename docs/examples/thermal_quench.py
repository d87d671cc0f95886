"""The bulk of the electrons cools from 2 keV to 10 eV, and leaves the fastest as a hot tail.

This is the bundled case `thermal-quench`. The reference is `tools/heating_reference.py`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

from landau_mpi import Case, Simulation, load_run

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
from heating_reference import quench

SHOWN = [0, 3, 6, 10]  # of the eleven snapshots


def main(changes=None):
    with TemporaryDirectory() as folder:
        Simulation(Case.load("thermal-quench", changes)).run(out=folder)
        run = load_run(folder)
        columns, times = run.diagnostics, run.times
        spectra = [run.spectrum("trace", time) for time in times[SHOWN]]
    reference = quench(times)

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    marks, colours = np.geomspace(1, 5e4, 40), plt.cm.plasma(np.linspace(0.85, 0, len(SHOWN)))
    for index, (energies, per_energy), colour in zip(SHOWN, spectra, colours, strict=True):
        share = per_energy / columns["trace_density"][0]
        left.loglog(energies, share, color=colour, label=f"{1e6 * times[index]:.0f} μs")
        expected = reference["f"][index] * np.sqrt(reference["energy"])
        expected /= np.trapezoid(expected, reference["energy"])
        left.plot(marks, np.interp(marks, reference["energy"], expected), "k.", markersize=3)
    left.set(xlabel="energy (eV)", ylabel="share (1/eV)", xlim=(1, 5e4), ylim=(1e-13, 0.1))
    left.legend(frameon=False, loc="lower left")
    for name in ("bulk", "trace"):
        right.semilogy(1e6 * columns["time"], columns[f"{name}_temperature"], label=name)
    right.plot(1e6 * times, reference["temperature_z"], "k.")
    right.set(xlabel="time (μs)", ylabel="temperature (eV)")
    right.legend(frameon=False)
    figure.savefig("thermal_quench.png")
    found = np.interp(times, columns["time"], columns["trace_temperature"])
    return np.abs(found / reference["temperature_z"] - 1).max()


if __name__ == "__main__":
    print(f"Drew thermal_quench.png; the temperature differs by up to {main():.2%}.")
