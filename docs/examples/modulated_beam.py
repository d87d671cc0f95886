"""A deuterium beam is switched on and off in a tritium plasma, and the neutrons follow it.

This is the bundled case `modulated-beam`. The reference is `tools/heating_reference.py`, which
leaves out the beam's collisions with itself.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import e

from landau_mpi import Case, Simulation

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
from heating_reference import beam

POWER, ENERGY, PERIOD = 1e4, 1e5, 0.1  # as in the bundled case
PEAK = ENERGY / 1.01249  # where f is largest, for a spread of 5%


def power(time):
    return POWER * (time % PERIOD < PERIOD / 2)


def main(changes=None):
    columns = Simulation(Case.load("modulated-beam", changes)).run().diagnostics
    time, neutrons = columns["time"], columns["fusion_rate_dt"]
    marks = np.linspace(0, time[-1], 31)[1:]
    expected = beam(marks, lambda t: power(t) / (ENERGY * e), PEAK)["fusion_rate_dt"]

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    left.plot(time, neutrons)
    left.plot(marks, expected, "k.")
    left.set(xlabel="time (s)", ylabel="D–T neutrons (m⁻³/s)", ylim=(0, None))
    fine = np.linspace(0, time[-1], 1000, endpoint=False)
    right.fill_between(fine, power(fine) / 1e3, color="0.88", label="the beam")
    for name in ("tritons", "electrons"):
        right.plot(time, columns[f"{name}_heating_by_beam"] / 1e3, label=f"to the {name}")
    right.plot(time, columns["fusion_power"] / 1e3, label="from fusion")
    right.set(xlabel="time (s)", ylabel="power (kW/m³)", ylim=(0, 12.5))
    right.legend(frameon=False, ncols=2, loc="upper center")
    figure.savefig("modulated_beam.png")
    return np.abs(np.interp(marks, time, neutrons) / expected - 1).max()


if __name__ == "__main__":
    print(f"Drew modulated_beam.png; the neutron rate differs by up to {main():.2%}.")
