"""A quench leaves a hot tail, which runs away, and an avalanche multiplies it.

This is the bundled case `disruption`. The dots grow at the rate that Rosenbluth and Putvinski
fitted, from the runaways that there are at 3 ms.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import cumulative_trapezoid

from landau_mpi import Case, Simulation, load_run

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
from references.relativity import along_z, fitted_growth, rate

SHOWN = [0, 1, 3, 10]  # of the eleven snapshots
DENSITY, LOG = 1e20, 15  # as in the bundled case


def main(changes=None):
    with TemporaryDirectory() as folder:
        Simulation(Case.load("disruption", changes)).run(out=folder)
        run = load_run(folder)
        columns, times = run.diagnostics, run.times
        spectra = [run.spectrum("electrons", time) for time in times[SHOWN]]
    runaways = columns["electrons_runaway_density"]
    later = np.linspace(times[1], times[-1], 181)
    fields = 25 * np.exp(-later / 0.012) / abs(along_z(1, DENSITY)["electric"][2])
    folds = cumulative_trapezoid(fitted_growth(fields) * rate(DENSITY) / LOG, later, initial=0)
    seed = np.interp(times[1], columns["time"], runaways)

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    colours = plt.cm.plasma(np.linspace(0.85, 0, len(SHOWN)))
    for index, spectrum, colour in zip(SHOWN, spectra, colours, strict=True):
        left.loglog(*spectrum, color=colour, label=f"{1e3 * times[index]:.0f} ms")
    left.set(xlabel="energy (eV)", ylabel="electrons (1/m³/eV)", xlim=(1, 2e8), ylim=(1e5, 1e20))
    left.legend(frameon=False)
    right.semilogy(1e3 * columns["time"], runaways, label="runaways")
    right.plot(1e3 * later[::20], seed * np.exp(folds[::20]), "k.")
    right.set(xlabel="time (ms)", ylabel="runaways (1/m³)", ylim=(1e13, 1e17))
    figure.savefig("disruption.png")
    return abs(np.log(runaways[-1] / seed) / folds[-1] - 1)


if __name__ == "__main__":
    print(f"Drew disruption.png; the avalanche's growth differs from the fit's by {main():.0%}.")
