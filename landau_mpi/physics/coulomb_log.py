"""Coulomb logarithms: the NRL Plasma Formulary's (2019), joined to those of fast particles.

Each is the logarithm of a screening length over a closest approach. The closest approach comes from
the pair's mean square relative speed, so a beam and a shell of one energy are alike. The screening
comes from all particles of a kind, so it does not matter how they are shared among species.

Inside, units are the formulary's: cm⁻³, eV and proton masses. A *screening* is Σ n Z²/T, which is
proportional to the inverse square of a Debye length.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import constants

from landau_mpi.arrays import Floats

_PER_CUBIC_CM = 1e-6
# The speed at which m_p v² is 1 eV, in m/s.
_UNIT_SPEED = math.sqrt(constants.electron_volt / constants.proton_mass)
# The formulary's counter-streaming case, 43 − ln(…/β²), is its thermal one, 23 − ln(…/σ²), with σ²
# this many times a third of the squared speed.
_STREAMING = 3 * math.exp(43 - 23) * (_UNIT_SPEED / constants.speed_of_light) ** 2
# A pair of ions is thermal up to the first multiple of the bulk's T, and fast from the second.
_THERMAL_IONS, _FAST_IONS = 2.0, 8.0
# Electrons screen an ion that outruns them as if their temperature were so many times m v². That
# gives Bethe's ln(2 m v²/ħω_p). Bohr's ln(1.123 m v³/Z e² ω_p) is less than the classical form by:
_BETHE, _BOHR = 12.0, 0.66
# Floors that keep the logarithms finite, in m⁻³ and eV. No plasma comes near them.
_THINNEST, _COLDEST = 1.0, 1e-30
# The formulary screens ions by themselves alone, which has no limit as their density vanishes.
# This share of the electrons' screening is the least, and is below that of any usual impurity.
_LEAST_ION_SCREENING = 1e-6
# A case whose electrons balance less than this share of the ions' charge has left the others out.
_TRACE_OF_ELECTRONS = 0.01


@dataclass(frozen=True)
class Population:
    """Mass in kg, charge in e, density in m⁻³, temperature in eV and drift in m/s."""

    mass: float
    charge: float
    density: float
    temperature: float
    drift: tuple[float, ...] = (0.0, 0.0, 0.0)

    @property
    def is_electron(self) -> bool:
        return math.isclose(self.mass, constants.electron_mass, rel_tol=0.01)


class _Scaled(NamedTuple):
    """A population in the formulary's units, with the size of its charge."""

    mass: float
    charge: float
    density: float
    temperature: float
    drift: list[float]
    is_electron: bool

    def is_like(self, other: "_Scaled") -> bool:
        return self.charge == other.charge and math.isclose(self.mass, other.mass, rel_tol=0.01)


class _Sea(NamedTuple):
    """All the particles of one kind."""

    density: float
    drift: list[float]
    screening: float


def coulomb_logs(populations: Sequence[Population]) -> Floats:
    """The symmetric matrix of lnΛ, which is finite and continuous in every population's state.

    A population of zero density is a test particle at its temperature. A pair with a neutral
    partner gets 0. Values under about 1 mean that the plasma is too cold or dense for the formulas.
    """
    species = [_scaled(population) for population in populations]
    ions = [s for s in species if s.charge and not s.is_electron]
    # A geometric mean, which no trace of very hot or very cold ions can move.
    bulk = math.exp(
        sum(s.density * math.log(s.temperature) for s in ions) / (sum(s.density for s in ions) or 1)
    )
    sea = _together([s for s in species if s.is_electron and s.charge])
    # If a case leaves the electrons out, they neutralise the ions and are as hot.
    missing = max(sum(s.density * s.charge for s in ions) - sea.density / _TRACE_OF_ELECTRONS, 0.0)
    screening = sea.screening + missing / bulk
    by_kind = [_together([other for other in ions if other.is_like(s)]).screening for s in species]

    logs = np.zeros((len(species), len(species)))
    for (i, a), (j, b) in combinations_with_replacement(enumerate(species), 2):
        if not (a.charge and b.charge):
            continue
        if a.is_electron and b.is_electron:
            log = _electrons(a, b, screening)
        elif a.is_electron or b.is_electron:
            log = _electrons_on_ions(*((a, b) if a.is_electron else (b, a)), sea, screening)
        else:
            log = _ions(a, b, by_kind[i] + by_kind[j], screening, bulk)
        logs[i, j] = logs[j, i] = log
    return logs


def _scaled(p: Population) -> _Scaled:
    return _Scaled(
        p.mass / constants.proton_mass,
        abs(p.charge),
        max(p.density, _THINNEST) * _PER_CUBIC_CM,
        max(p.temperature, _COLDEST),
        [u / _UNIT_SPEED for u in p.drift],
        p.is_electron,
    )


def _together(alike: Sequence[_Scaled]) -> _Sea:
    """A cold beam screens no better than a hot gas of the same speeds."""
    density = sum(s.density for s in alike)
    drift = [sum(s.density / density * s.drift[axis] for s in alike) for axis in range(3)]
    screening = sum(
        s.density * s.charge**2 / (s.temperature + s.mass * math.dist(s.drift, drift) ** 2 / 3)
        for s in alike
    )
    return _Sea(density, drift, screening)


def _relative_temperature(a: _Scaled, b: _Scaled) -> float:
    """A third of the reduced mass times the mean square relative speed: T, if both have it."""
    square = a.temperature / a.mass + b.temperature / b.mass + math.dist(a.drift, b.drift) ** 2 / 3
    return a.mass * b.mass / (a.mass + b.mass) * square


def _electrons(a: _Scaled, b: _Scaled, screening: float) -> float:
    t = _relative_temperature(a, b)
    crossover = math.sqrt(1e-5 + (math.log(t) - 2) ** 2 / 16)
    return 23.5 - math.log(screening**0.5 * t**-0.75) - crossover


def _electrons_on_ions(electrons: _Scaled, ions: _Scaled, sea: _Sea, screening: float) -> float:
    """Ions that outrun the `sea` of all electrons are screened further out."""
    t, temperature = _relative_temperature(electrons, ions), sea.density / sea.screening
    stream = math.dist(sea.drift, ions.drift) ** 2
    speed = electrons.mass * (3 * ions.temperature / ions.mass + stream) / temperature
    # The electrons' own mean square speed is 3 in these units.
    outrun = speed**2 / (3**2 + speed**2)
    # The formulary jumps by 0.15 from the classical to the quantum form at 10 Z² eV. The smaller of
    # the two is the same but from 7.4 Z² eV to there, and is continuous.
    closeness = min(23 + math.log(t / ions.charge) - _BOHR * outrun, 24 + math.log(t) / 2)
    return closeness - math.log(screening / (1 + _BETHE * speed * outrun)) / 2


def _ions(a: _Scaled, b: _Scaled, by_ions: float, by_electrons: float, bulk: float) -> float:
    """Ions cannot screen a pair that outruns them, so there the electrons take over."""
    t = _relative_temperature(a, b)
    x = min(max(math.log(t / bulk / _THERMAL_IONS, _FAST_IONS / _THERMAL_IONS), 0.0), 1.0)
    thermal = -math.log(max(by_ions, _LEAST_ION_SCREENING * by_electrons)) / 2
    fast = math.log(_STREAMING) - math.log(by_electrons) / 2
    return (
        23 + math.log(t / (a.charge * b.charge)) + thermal + x**2 * (3 - 2 * x) * (fast - thermal)
    )
