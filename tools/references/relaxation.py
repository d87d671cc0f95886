"""Thermal plasmas against exact results, the formulary and finite volumes."""

import numpy as np
from everyday_problems import THERMAL
from scipy.constants import e, epsilon_0, m_e, m_p
from scipy.integrate import quad_vec

from references.check import Check, Value, first_rate
from references.everyday import check_of
from references.formulary import equilibration_rate, isotropisation_rate


def gas(temperatures, gamma, strength, end):
    return {
        "dimension": len(temperatures),
        "collisions": {"gamma": gamma, "strength": strength},
        "species": {"gas": {"initial": {"kind": "maxwellian", "temperature": temperatures}}},
        "time": {"end": end},
    }


def covariance(run):
    for start in ([1.8, 0.2], [1.8, 0.2, 1.0]):
        d, strength, end = len(start), 1 / 24, 4.0
        c = run(gas(start, 0, strength, end), {"time.tolerance": 1e-6})
        exact = 1 + 0.8 * np.exp(-4 * d * strength * end)
        yield Value(f"Maxwell molecules' Σ₁₁, {d}D", exact, c["gas_temperature_x"][-1], 3e-5)


def isotropisation(run):
    # The formulary's logarithm for electrons among themselves, at 1e14 cm⁻³ and 1000 eV.
    log = 23.5 - np.log(1e14**0.5 * 1000**-1.25) - np.sqrt(1e-5 + (np.log(1000) - 2) ** 2 / 16)
    strength = 1e20 * e**4 * log / (8 * np.pi * epsilon_0**2 * m_e**2)
    expected = isotropisation_rate(strength, 1400 * e / m_e, 800 * e / m_e)
    found = first_rate(run, "isotropization", {}, 1e-9)["electrons_temperature_z"] / (-2 * 600)
    yield Value("first rate, 1/s", expected, found, 3e-3)


def triaxial(run):
    """A Gaussian's variances change at 2Cn ⟨(|z|² − 3z_a²)/|z|³⟩, over relative velocities z."""
    temperatures = np.array([600, 250, 100])

    def of_exponent(s):  # 1/|z|³ is (2/√π) ∫ √s exp(−s |z|²) ds
        narrowed = 2 * temperatures / (1 + 4 * s * temperatures)
        return (narrowed.sum() - 3 * narrowed) * np.sqrt(s / np.prod(1 + 4 * s * temperatures))

    mean = 2 / np.sqrt(np.pi * e / m_e) * quad_vec(of_exponent, 0, np.inf)[0]
    exact = 2 * 1e20 * e**3 * 15 / (8 * np.pi * epsilon_0**2 * m_e) * mean
    rates = first_rate(run, "triaxial", {}, 1e-10)
    # The rate along y is what these two leave over, and is nearly zero.
    for axis, expected in zip("xz", exact[::2], strict=True):
        found = rates[f"electrons_temperature_{axis}"]
        yield Value(f"first rate along {axis}, eV/s", expected, found, 0.01)


def spectral_isotropisation(run):
    settings = {"method.solver": "spectral", "grid.cells": 32, "grid.half_width": 6.5}
    rates = first_rate(run, gas([0.8, 0.8, 1.4], -3, 1, 1), settings, 1e-4)
    expected = isotropisation_rate(1, 1.4, 0.8)
    yield Value("first rate, 32³ modes", expected, rates["gas_temperature_z"] / (-2 * 0.6), 1e-4)


def equilibration(run):
    log = 24 - np.log(1e14**0.5 / 150)
    for label, mass in (("protons", m_p), ("mass ratio 5", 5 * m_e)):
        rates = first_rate(run, "electron-ion", {"species.protons.mass": mass}, 1e-10)
        expected = equilibration_rate(mass, 1e20, log, 150, 100)
        yield Value(
            f"first rate, {label}, 1/s", expected, rates["electrons_temperature"] / -50, 3e-3
        )


def common_temperature(run):
    c = run("electron-ion", {"species.protons.mass": 5 * m_e, "time.end": 3e-5})
    for label, name in (("electrons", "electrons"), ("ions of mass ratio 5", "protons")):
        yield Value(f"{label} at the end, eV", 125, c[f"{name}_temperature"][-1], 1e-4)


CHECKS = {
    "covariance": Check(covariance),
    "isotropisation": Check(isotropisation),
    "triaxial": Check(triaxial),
    "isotropisation-spectral": Check(spectral_isotropisation),
    "equilibration": Check(equilibration),
    "common-temperature": Check(common_temperature, slow=True),
} | {name: check_of(name) for name in THERMAL}
