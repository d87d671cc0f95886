"""`collide` in a host code's loop: magnetic pumping heats a plasma.

The host makes a magnetic field along z swell and shrink, which changes each particle's energy
across it in proportion. Without collisions every cycle would give back what it took. With them,
some of that energy turns along the field and stays. The reference is the NRL Plasma Formulary's
rate of isotropisation, which takes f to stay a bi-Maxwellian. The mass and density are 1.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import hyp2f1

from landau_mpi import collide

PERIOD, DEPTH, STEPS_A_PERIOD = 10.0, 0.5, 24


def log_field(time):
    return DEPTH * np.sin(2 * np.pi * time / PERIOD)


def formulary(time, temperatures):
    across, along = temperatures
    # The formulary's function of the anisotropy, in a form that is regular where that vanishes.
    shape = 4 / 15 * hyp2f1(2, 1.5, 3.5, 1 - across / along)
    exchange = shape / np.sqrt(np.pi * along**3) * (along - across)
    pumping = across * DEPTH * 2 * np.pi / PERIOD * np.cos(2 * np.pi * time / PERIOD)
    return pumping + exchange, -2 * exchange


def main(count=20_000, periods=5):
    velocities = np.random.default_rng(1).normal(size=(count, 3))
    velocities = (velocities - velocities.mean(axis=0)) / velocities.std(axis=0)
    times, dt = np.linspace(0, periods * PERIOD, periods * STEPS_A_PERIOD + 1, retstep=True)

    variances = [velocities.var(axis=0)]
    for time in times[:-1]:
        velocities[:, :2] *= np.exp((log_field(time + dt / 2) - log_field(time)) / 2)
        velocities = collide(velocities, 1 / count, dt, strength=1.0)
        velocities[:, :2] *= np.exp((log_field(time + dt) - log_field(time + dt / 2)) / 2)
        variances.append(velocities.var(axis=0))

    x, y, z = np.transpose(variances)
    ours = np.array([(x + y) / 2, z])
    reference = solve_ivp(formulary, times[[0, -1]], [1.0, 1.0], t_eval=times, rtol=1e-8).y
    difference = np.abs(ours / reference - 1).max()

    figure, panel = plt.subplots(figsize=(9, 3.4), layout="constrained")
    panel.plot(times, ours.T, label=["across the field", "along the field"])
    panel.plot(times, reference.T, "k.", markersize=3)[0].set_label("formulary")
    title = f"{count:,} particles: within {difference:.1%}"
    panel.set(xlabel="time", ylabel="temperature", title=title)
    panel.legend(frameon=False, ncols=3, loc="upper left")
    figure.savefig("host_loop.png")
    return difference


if __name__ == "__main__":
    print(f"Drew host_loop.png; the temperatures differ by up to {main():.2%}.")
