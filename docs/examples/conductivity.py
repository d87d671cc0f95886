"""Spitzer's conductivity against the charge Z of the ions, as a scan over one case.

A weak field drives electrons at 100 eV through ions that are held fixed, until the current settles.
The reference is the table of Braams and Karney (1989) at zero temperature, taken second-hand from
the source of the DREAM code. It is in units of 4π ε₀² T^1.5/(Z √m e² lnΛ).
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import e, epsilon_0, m_e

from landau_mpi import load_run, scan

BRAAMS_KARNEY = {1: 7.42898, 2: 8.75460, 5: 10.39122, 10: 11.33006}
DENSITY, TEMPERATURE, COULOMB_LOG, FIELD = 1e20, 100, 15, 0.1  # as in the bundled case
UNIT = 4 * np.pi * epsilon_0**2 * (TEMPERATURE * e) ** 1.5 / (np.sqrt(m_e) * e**2 * COULOMB_LOG)


def main(charges=tuple(BRAAMS_KARNEY)):
    # Heavy ions act only by their n Z², which is Z times the density of the electrons.
    vary = {"species.protons.initial.density": [charge * DENSITY for charge in charges]}
    heavy = {"species.protons.mass": 1e-22, "time.end": 1e-5}
    with TemporaryDirectory() as out:
        results = scan("spitzer", vary, out, overrides=heavy)
        histories = [load_run(Path(out, name)).diagnostics for name in results["folder"].values]
    settled = results["current_z"].values / FIELD * charges / UNIT
    differences = settled / [BRAAMS_KARNEY[charge] for charge in charges] - 1

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for charge, columns, last in zip(charges, histories, settled, strict=True):
        conductivity = columns["current_z"] / FIELD * charge / UNIT
        left.plot(1e6 * columns["time"], conductivity, label=f"Z = {charge}")
        right.plot(charge, last, "o", markersize=10, fillstyle="none")
    left.set(xlabel="time (μs)", ylabel="current over field", xlim=(0, 5), ylim=(0, None))
    left.legend(frameon=False)
    right.plot(*zip(*BRAAMS_KARNEY.items(), strict=True), "k.", label="Braams and Karney")
    right.axhline(16 * np.sqrt(2 / np.pi), color="0.5", linestyle="--", label="Z → ∞")
    right.set(xlabel="Z", ylabel="conductivity", xlim=(0, 12), ylim=(6.5, 13.2))
    right.legend(frameon=False, loc="lower right")
    figure.savefig("conductivity.png")
    return np.abs(differences).max()


if __name__ == "__main__":
    print(f"Drew conductivity.png; the conductivities differ by up to {main():.2%}.")
