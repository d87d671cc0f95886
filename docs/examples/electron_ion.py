"""Electrons at 1 keV heat deuterons at 100 eV, at the real mass ratio.

This is the bundled case `equilibration`. Both species stay near Maxwellians, so the reference is
the NRL Plasma Formulary's rate, dT_e/dt = ν (T_i − T_e).
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import e, epsilon_0, m_e, value
from scipy.integrate import solve_ivp

from landau_mpi import Case, Simulation

DENSITY, COULOMB_LOG, DEUTERON = 1e20, 15, value("deuteron mass")


def formulary(_time, temperatures):
    electrons, ions = temperatures
    variance = e * (electrons / m_e + ions / DEUTERON)
    strength = e**4 * COULOMB_LOG / (8 * np.pi * epsilon_0**2)
    rate = 4 / 3 * np.sqrt(2 / np.pi) * strength * DENSITY / (m_e * DEUTERON * variance**1.5)
    return rate * (ions - electrons), rate * (electrons - ions)


def main(changes=None):
    columns = Simulation(Case.load("equilibration", changes)).run().diagnostics
    time, names = columns["time"], ["electrons", "deuterons"]
    ours = np.array([columns[f"{name}_temperature"] for name in names])
    reference = solve_ivp(formulary, time[[0, -1]], ours[:, 0], dense_output=True, rtol=1e-8).sol
    errors = ours / reference(time) - 1

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for name, temperature, error in zip(names, ours, errors, strict=True):
        left.plot(1e3 * time, temperature, label=name)
        right.plot(1e3 * time, 100 * error)
    marks = np.linspace(0, time[-1], 25)
    left.plot(1e3 * marks, reference(marks).T, "k.", markersize=4)[0].set_label("formulary")
    left.set(xlabel="time (ms)", ylabel="temperature (eV)", ylim=(0, None))
    left.legend(frameon=False)
    right.axhline(0, color="0.7", linewidth=0.7)
    right.set(xlabel="time (ms)", ylabel="difference from the formulary (%)")
    figure.savefig("electron_ion.png")
    return np.abs(errors).max()


if __name__ == "__main__":
    print(f"Drew electron_ion.png; temperatures differ from the formulary's by up to {main():.2%}.")
