"""Lower-hybrid waves flatten the electrons' tail on one side, and so drive a current.

This is the bundled case `lower-hybrid`. The reference is Karney's (1986) steady current and power,
taken second-hand from the benchmark of the code LUKE.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

from landau_mpi import Case, Simulation, load_run

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
from references.heating import KARNEY_CURRENT, KARNEY_POWER, in_thermal_units

TEMPERATURE = 568.563  # as in the bundled case


def main(changes=None):
    with TemporaryDirectory() as folder:
        Simulation(Case.load("lower-hybrid", changes)).run(out=folder)
        run = load_run(folder)
        columns, (energies, pitches, f) = run.diagnostics, run.distribution("electrons")
    speeds = np.sqrt(2 * energies / TEMPERATURE)[:, np.newaxis]
    logs = np.log10(np.maximum(f / speeds / (f / speeds).max(), 1e-30))

    figure, (left, right) = plt.subplots(
        1, 2, figsize=(9, 3.4), width_ratios=(3, 2), layout="constrained"
    )
    places = speeds * pitches, speeds * np.sqrt(1 - pitches**2)
    shades = left.contourf(*places, logs, np.arange(-9, 0.1, 0.5), cmap="magma_r")
    figure.colorbar(shades, label="log₁₀ f, from its peak", ticks=range(-9, 1, 3))
    left.vlines([3, 5], 0, 10, "0.3", "--")
    left.set(xlabel="v∥ (thermal speeds)", ylabel="v⊥", xlim=(-8, 10), ylim=(0, 10))
    current, power = in_thermal_units(columns)
    right.plot(1e3 * columns["time"], current, label="current, in n e v")
    right.plot(1e3 * columns["time"], 10 * power, label="power × 10, in n m v² ν")
    right.plot([1e3 * columns["time"][-1]] * 2, [KARNEY_CURRENT, 10 * KARNEY_POWER], "k.")
    right.set(xlabel="time (ms)", ylim=(0, 0.07))
    right.legend(frameon=False, loc="lower right")
    figure.savefig("lower_hybrid.png")
    return max(abs(current[-1] / KARNEY_CURRENT - 1), abs(power[-1] / KARNEY_POWER - 1))


if __name__ == "__main__":
    print(f"Drew lower_hybrid.png; the current and the power differ by up to {main():.2%}.")
