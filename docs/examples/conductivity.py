"""Spitzer's conductivity against the charge Z of the ions, as a scan over one case.

A weak field drives electrons at 100 eV through ions that are held fixed, until the current settles.
The reference is the table of Braams and Karney (1989) at zero temperature, taken second-hand from
the source of the DREAM code. It is in units of 4π ε₀² T^1.5/(Z √m e² lnΛ).
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import e, epsilon_0, m_e

from landau_mpi import Case, Simulation

BRAAMS_KARNEY = {1: 7.42898, 2: 8.75460, 5: 10.39122, 10: 11.33006}
DENSITY, TEMPERATURE, COULOMB_LOG, FIELD = 1e20, 100, 15, 0.1  # as in the bundled case


def settling(charge, changes):
    """Times in the electrons' collision time with the ions, and current over field at each."""
    unit = 4 * np.pi * epsilon_0**2 * (TEMPERATURE * e) ** 1.5
    unit /= charge * np.sqrt(m_e) * e**2 * COULOMB_LOG
    collision_time = unit * m_e / (DENSITY * e**2)
    ions = {"mass": 2 * charge * 1.66e-27, "charge": charge, "initial.density": DENSITY / charge}
    scan = {f"species.protons.{key}": value for key, value in ions.items()}
    scan["time.end"] = 15 * BRAAMS_KARNEY[charge] * collision_time
    columns = Simulation(Case.load("spitzer", scan | (changes or {}))).run().diagnostics
    return columns["time"] / collision_time, columns["current_z"] / FIELD / unit


def main(changes=None, charges=tuple(BRAAMS_KARNEY)):
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    differences = []
    for charge in charges:
        time, conductivity = settling(charge, changes)
        differences.append(conductivity[-1] / BRAAMS_KARNEY[charge] - 1)
        left.plot(time, conductivity, label=f"Z = {charge}")
        right.plot(charge, conductivity[-1], "o", markersize=10, fillstyle="none")
        place = charge, conductivity[-1]
        right.annotate(f"{differences[-1]:+.1%}", place, (8, -12), textcoords="offset points")
    left.set(xlabel="time (collision times)", ylabel="current over field", ylim=(0, None))
    left.legend(frameon=False)
    right.plot(*zip(*BRAAMS_KARNEY.items(), strict=True), "k.", label="Braams and Karney")
    right.axhline(16 * np.sqrt(2 / np.pi), color="0.5", linestyle="--", label="Z → ∞")
    right.set(xlabel="Z", ylabel="conductivity", xlim=(0, 12), ylim=(6.5, 13.2))
    right.legend(frameon=False, loc="lower right")
    figure.savefig("conductivity.png")
    return np.abs(differences).max()


if __name__ == "__main__":
    print(f"Drew conductivity.png; the conductivities differ by up to {main():.2%}.")
