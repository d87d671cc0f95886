"""A loss cone empties, and a potential plugs it.

The map is of the bundled case `mirror`. The confinement times are of trace electrons on baths, at a
mirror ratio of 10, and their reference is `tools/mirror_reference.py`.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np

from landau_mpi import Case, Simulation, load_run

sys.path.append(str(Path(__file__).resolve().parents[2] / "tools"))
from mirror_reference import confinement_time
from references.splines import RATE, SPEED

TEMPERATURE = 1000  # as in the bundled case


def confinement(barrier):
    """In collision times. The plasma is that of `runaway`, without its field."""
    changes = {
        "time.end": 1e-6,
        "field.electric": None,
        "species.trace.loss_rate": None,
        "species.trace.lost_where": f"vz^2 - 9 * (vx^2 + vy^2) - {2 * barrier * SPEED**2}",
    }
    columns = Simulation(Case.load("runaway", changes)).run().diagnostics
    return RATE / columns["trace_loss_rate"][-1]


def main(changes=None, barriers=(1, 2, 3, 4, 5)):
    with TemporaryDirectory() as folder:
        Simulation(Case.load("mirror", changes)).run(out=folder)
        energies, pitches, f = load_run(folder).distribution("deuterons")
    speeds = np.sqrt(2 * energies / TEMPERATURE)[:, np.newaxis]
    logs = np.log10(np.maximum(f / speeds / (f / speeds).max(), 1e-30))

    figure, (left, right) = plt.subplots(
        1, 2, figsize=(9, 3.4), width_ratios=(3, 2), layout="constrained"
    )
    places = speeds * pitches, speeds * np.sqrt(1 - pitches**2)
    shades = left.contourf(*places, logs, np.arange(-4, 0.1, 0.25), cmap="magma_r")
    figure.colorbar(shades, label="log₁₀ f, from its peak", ticks=range(-4, 1))
    across = np.linspace(0, 3, 50)
    left.plot(np.sqrt(2 + 3 * across**2)[:, np.newaxis] * [-1, 1], across, "--", color="0.3")
    left.set(xlabel="v∥ (thermal speeds)", ylabel="v⊥", xlim=(-4.5, 4.5), ylim=(0, 4.5))
    ours = np.array([confinement(barrier) for barrier in barriers])
    reference = [confinement_time(10, barrier) for barrier in barriers]
    right.semilogy(barriers, ours)
    right.plot(barriers, reference, "k.")
    right.set(xlabel="eφ/T", ylabel="confinement (collision times)")
    figure.savefig("mirror.png")
    return np.abs(ours / reference - 1).max()


if __name__ == "__main__":
    print(f"Drew mirror.png; the confinement times differ by up to {main():.2%}.")
