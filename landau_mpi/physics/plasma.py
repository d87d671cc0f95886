"""Coulomb collisions in SI units: constants, strengths and collision times."""

import math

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
# In units of e. The other named particles have 1.
NAMED_CHARGES = {"electron": -1.0, "helion": 2.0, "alpha": 2.0}


def coulomb_strength(charge: float, other_charge: float, coulomb_log: float) -> float:
    """B = q² q′² lnΛ / (8π ε₀²)."""
    charges = charge * other_charge * ELEMENTARY_CHARGE**2
    return float(charges**2 * coulomb_log / (8 * math.pi * constants.epsilon_0**2))


def equilibration_rate(dimension: int, gamma: float, coupling: float, variance: float) -> float:
    """ν in dT_s/dt = ν (T_s′ − T_s), exact for two Maxwellians at rest.

    `coupling` is B n_s′/(m_s m_s′), and `variance` is T_s/m_s + T_s′/m_s′.
    """
    d, power = dimension, gamma + 2
    mean = (2 * variance) ** (power / 2) * math.gamma((d + power) / 2) / math.gamma(d / 2)
    return float(2 * (d - 1) / d * coupling * mean / variance)
