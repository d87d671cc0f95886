"""The fusion of a steady deuterium beam in a tritium plasma, scanned over the beam's energy.

This is the bundled case `steady-beam`. The reference is `tools/heating_reference.py`, which leaves
out the beam's collisions with itself.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import e

from landau_mpi import scan

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
from heating_reference import beam

POWER, LOSS_RATE = 1e4, 5  # as in the bundled case


def reference(energy):
    """After twenty times of confinement. For a spread of 5%, f peaks just below the mean energy."""
    births, times = POWER / (energy * e), np.array([20 / LOSS_RATE])
    return beam(times, lambda _: births, energy / 1.01249, loss_rate=LOSS_RATE)["fusion_rate_dt"][0]


def main(energies=(3e4, 5e4, 7e4, 1e5, 1.4e5, 2e5, 2.8e5, 4e5)):
    results = scan("steady-beam", {"species.beam.source.energy": energies})
    rate, expected = results["fusion_rate_dt"], [reference(energy) for energy in energies]
    reactivity = rate / results["beam_density"] / results["tritons_density"]

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    kev = np.divide(energies, 1e3)
    left.plot(kev, rate)
    left.plot(kev, expected, "k.")
    left.set(xlabel="the beam's energy (keV)", ylabel="D–T neutrons (m⁻³/s)", ylim=(0, None))
    right.plot(kev, reactivity)
    right.set(xlabel="the beam's energy (keV)", ylabel="reactivity (m³/s)", ylim=(0, None))
    figure.savefig("steady_beam.png")
    return np.abs(rate.values / expected - 1).max()


if __name__ == "__main__":
    print(f"Drew steady_beam.png; the neutron rate differs by up to {main():.2%}.")
