"""Coulomb collisions in SI units: constants, Coulomb logarithms and collision times."""

import math
from dataclasses import dataclass

from scipy import constants

ELECTRON_VOLT: float = constants.electron_volt
ELEMENTARY_CHARGE: float = constants.elementary_charge
SPEED_OF_LIGHT: float = constants.speed_of_light

NAMED_MASSES: dict[str, float] = {
    name: constants.value(f"{particle} mass")
    for name, particle in {
        "electron": "electron",
        "positron": "electron",
        "proton": "proton",
        "deuteron": "deuteron",
        "triton": "triton",
        "helion": "helion",
        "alpha": "alpha particle",
    }.items()
}


@dataclass(frozen=True)
class Population:
    """Mass in kg, charge in e, density in m⁻³ and temperature in eV."""

    mass: float
    charge: float
    density: float
    temperature: float

    @property
    def is_electron(self) -> bool:
        return math.isclose(self.mass, constants.electron_mass, rel_tol=0.01)


def coulomb_strength(charge: float, other_charge: float, coulomb_log: float) -> float:
    """B = q² q′² lnΛ / (8π ε₀²)."""
    charges = charge * other_charge * ELEMENTARY_CHARGE**2
    return float(charges**2 * coulomb_log / (8 * math.pi * constants.epsilon_0**2))


def nrl_coulomb_log(a: Population, b: Population) -> float:
    """lnΛ for thermal collisions, from the NRL Plasma Formulary (2019), which counts in cm⁻³."""
    a, b = sorted((a, b), key=lambda population: population.mass)
    (n_a, z_a, mu_a, t_a), (n_b, z_b, mu_b, t_b) = (
        (p.density * 1e-6, abs(p.charge), p.mass / constants.proton_mass, p.temperature)
        for p in (a, b)
    )
    if b.is_electron:
        n, t = (n_a + n_b) / 2, (n_a * t_a + n_b * t_b) / (n_a + n_b)
        return 23.5 - math.log(n**0.5 * t**-1.25) - math.sqrt(1e-5 + (math.log(t) - 2) ** 2 / 16)
    if not a.is_electron:
        screening = math.sqrt(n_a * z_a**2 / t_a + n_b * z_b**2 / t_b)
        return 23 - math.log(z_a * z_b * (mu_a + mu_b) / (mu_a * t_b + mu_b * t_a) * screening)
    if t_a < t_b * a.mass / b.mass:
        return 16 - math.log(n_b**0.5 * t_b**-1.5 * z_b**2 * mu_b)
    if t_a < 10 * z_b**2:
        return 23 - math.log(n_a**0.5 * z_b * t_a**-1.5)
    return 24 - math.log(n_a**0.5 / t_a)


def equilibration_rate(dimension: int, gamma: float, coupling: float, variance: float) -> float:
    """ν in dT_s/dt = ν (T_s′ − T_s), exact for two Maxwellians at rest.

    `coupling` is B n_s′/(m_s m_s′), and `variance` is T_s/m_s + T_s′/m_s′.
    """
    d, power = dimension, gamma + 2
    mean = (2 * variance) ** (power / 2) * math.gamma((d + power) / 2) / math.gamma(d / 2)
    return float(2 * (d - 1) / d * coupling * mean / variance)
