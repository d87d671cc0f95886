"""A particle-in-cell code with `collide`: collisional Landau damping in 1D3V.

Electrons move on fixed ions, and collide with each other. Units are the Debye length and the
plasma frequency. Each MPI rank has a slab of the cells. The reference is the linearised
Vlasov–Landau equation, fitted in the same way: through the field's peaks from t = 4 to 16.

    mpiexec -n 2 python landau_damping.py [PARTICLES_IN_A_CELL [RUNS]]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from mpi4py.MPI import COMM_WORLD as world
from scipy.signal import argrelmax
from scipy.special import ndtri

from landau_mpi import collide

WAVENUMBER, CELLS = 0.5, 256
WIDTH, STEP, TIMES = 2 * np.pi / WAVENUMBER / CELLS, 0.1, 0.1 * np.arange(164)
# The damping rate and the frequency, by the strength of the collisions.
LINEAR = {0.0: (0.1534, 1.415), 0.4: (0.1691, 1.372)}


def quiet_start(count, amplitude, seed):
    """This rank's share of evenly spread positions, in cells, and Maxwellian velocities."""
    index = np.arange(world.rank, count, world.size)[:, np.newaxis]
    strides = [(5**0.5 - 1) / 2, 1 / count, 2**0.5, 3**0.5]
    even = (index * strides + np.random.default_rng(seed).random(4)) % 1
    phase = 2 * np.pi * even[:, 0]
    return (phase + amplitude * np.sin(phase)) * CELLS / (2 * np.pi), ndtri(even[:, 1:])


def sent_home(x, v):
    """The particles that are now in this rank's cells."""
    x -= CELLS * np.floor(x / CELLS)
    if world.size == 1:
        return x, v
    homes = x.astype(int) % CELLS * world.size // CELLS
    leaving = (np.flatnonzero(homes == rank) for rank in range(world.size))
    arrived = world.alltoall([(x[chosen], v[chosen]) for chosen in leaving])
    return map(np.concatenate, zip(*arrived, strict=True))


def wave(strength, amplitude, per_cell, seed):
    """The field's wave at each time, over the first amplitude of the density's."""
    (x, v), history = quiet_start(per_cell * CELLS, amplitude, seed), []
    shape = np.sin(2 * np.pi * (np.arange(CELLS) + 0.5) / CELLS)
    for time in TIMES:
        x, v = sent_home(x, v)
        cells = x.astype(int) % CELLS
        charge = 1 - world.allreduce(np.bincount(cells, minlength=CELLS)) / per_cell
        field = WIDTH * (charge.cumsum() - charge / 2)
        field -= field.mean()
        history.append(2 * np.mean(field * shape) / amplitude)
        v[:, 0] -= (STEP if time else STEP / 2) * field[cells]
        if strength:
            v = collide(v, 1 / per_cell, STEP, strength=strength, cells=cells, seed=seed)
        x += STEP / WIDTH * v[:, 0]
    return history


def rate_and_frequency(history):
    """From the peaks, each placed by a parabola."""
    size = np.abs(history)
    peaks = [k for k in argrelmax(size, order=8)[0] if 4 < TIMES[k] < 16.05]
    parabolas = [np.polyfit(TIMES[k - 3 : k + 4], np.log(size[k - 3 : k + 4]), 2) for k in peaks]
    a, b, c = np.transpose(parabolas)
    times, heights = -b / (2 * a), c - b * b / (4 * a)
    return -np.polyfit(times, heights, 1)[0], np.pi / np.polyfit(range(len(a)), times, 1)[0]


def main(per_cell=2000, runs=16):
    """The largest difference from the linear values, in standard errors."""
    figure, panel = plt.subplots(figsize=(9, 3.6), layout="constrained")
    worst = 0.0
    for strength, (rate, frequency) in LINEAR.items():
        # Without collisions the start stays quiet, but a larger wave would trap particles.
        amplitude, count = (0.05, per_cell) if strength else (0.01, per_cell // 8)
        waves = np.array([wave(strength, amplitude, count, seed) for seed in range(runs)])
        ours = rate_and_frequency(mean := waves.mean(axis=0))
        # The jackknife: the noise of the mean, from leaving out each run in turn.
        others = [rate_and_frequency((runs * mean - one) / (runs - 1)) for one in waves]
        noise = np.std(others, axis=0) * (runs - 1) ** 0.5
        label = (
            f"C = {strength:g}: rate {ours[0]:.4f} ± {noise[0]:.4f} (linear {rate}), "
            f"frequency {ours[1]:.4f} ± {noise[1]:.4f} ({frequency})"
        )
        panel.semilogy(TIMES, np.abs(mean), label=label)
        worst = max(worst, *np.abs(np.subtract(ours, (rate, frequency))) / noise)
        if world.rank == 0:
            print(label, flush=True)
    panel.set(xlabel="time", ylabel="field, over the first amplitude", ylim=(0.02, 4))
    panel.legend(frameon=False, loc="upper right")
    if world.rank == 0:
        figure.savefig("landau_damping.png")
    return worst


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
