"""A laser heats slow electrons faster than they share the energy, so f grows a flat top.

This is the bundled case `laser-heating`. The reference is `tools/heating_reference.py`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

from landau_mpi import Case, Simulation, load_run

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
from heating_reference import laser


def main(changes=None):
    with TemporaryDirectory() as folder:
        Simulation(Case.load("laser-heating", changes)).run(out=folder)
        run = load_run(folder)
        columns, times = run.diagnostics, run.times
        energies, per_energy = run.spectrum("electrons", times[-1])
    reference, temperature = laser(times), columns["electrons_temperature"]

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    x = energies / temperature[-1]
    peak = 2 / np.sqrt(np.pi) * columns["electrons_density"][-1] / temperature[-1]
    left.plot(np.sqrt(2 * x), per_energy / np.sqrt(x) / peak, label="heated")
    left.plot(np.sqrt(2 * x), np.exp(-x), "--", color="0.5", label="a Maxwellian as hot")
    x, f = reference["energy"] / temperature[-1], reference["f"][-1]
    f = f * np.sqrt(np.pi) / 2 / np.trapezoid(f * np.sqrt(x), x)
    left.plot(np.sqrt(2 * x)[::16], f[::16], "k.")
    left.set(xlabel="speed (thermal speeds)", ylabel="f", xlim=(0, 4), ylim=(0, None))
    left.legend(frameon=False)
    right.plot(1e12 * columns["time"], temperature)
    right.plot(1e12 * times, reference["temperature_z"], "k.")
    right.set(xlabel="time (ps)", ylabel="the electrons' temperature (eV)")
    figure.savefig("laser_heating.png")
    found = np.interp(times, columns["time"], temperature)
    return np.abs(found / reference["temperature_z"] - 1).max()


if __name__ == "__main__":
    print(f"Drew laser_heating.png; the temperature differs by up to {main():.3%}.")
