"""Knock-on collisions of runaways with slow electrons (Rosenbluth and Putvinski, 1997).

Each runaway gives electrons over the kinetic energy K mc² at the rate 2π r_e² c n/K, where n is the
density of the electrons that it collides with. They start at the pitch p/(γ + 1) to the field.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import constants

from landau_mpi.arrays import Floats
from landau_mpi.physics.relativity import kinetic_energy
from landau_mpi.problem.drives.drive import Account, Drive, Plasma, Setting
from landau_mpi.problem.runaways import Runaways

ACCOUNT = Account("energy_from_avalanche", "what the knock-on electrons were born with")
_KEY = "collisions.avalanche"
_RATE = 2 * math.pi * constants.value("classical electron radius") ** 2 * constants.c
# Births fade out smoothly under this share of the critical energy, since those would stay slow.
_LOWEST = 0.5
# No runaway has the endless energy that the law assumes. Births from above about this K are moved
# below it, which leaves their number as it is.
_HIGHEST = 10.0
_SPREAD = 0.1  # of the births' angle, as a share of it


def drives(setting: Setting) -> Iterator[Drive]:
    electrons = [k for k, one in enumerate(setting.species) if one.is_electron]

    def knock_on(index: int, births: _Births, u: Floats, plasma: Plasma) -> tuple[Floats, float]:
        """Each kinetic species gets its own runaways' births, and gives up its share of all."""
        targets = sum(plasma.moments[k].density for k in electrons if plasma.strengths[index, k])
        own = plasma.runaways.get(index)
        born = _RATE * targets * own.density * births(u, own) if own else 0 * u[0]
        others = (one for k, one in plasma.runaways.items() if plasma.strengths[index, k])
        return born, _RATE * sum(one.density * _above(0.0, _lowest(one)) for one in others)

    for index in setting.kinetic_electrons(_KEY):
        of_species = partial(knock_on, index, _Births())
        yield Drive(_KEY, index, ACCOUNT, knock_on=of_species, reads_plasma=True)


def _lowest(runaways: Runaways) -> float:
    return _LOWEST * kinetic_energy(float(runaways.speed / constants.c) ** 2, 1.0)


def _above(energy: Floats | float, lowest: float) -> Floats:
    """The births over an energy, which are 1/K between the two cuts."""
    return np.asarray((energy**8 + lowest**8) ** -0.125 * np.exp(-((energy / _HIGHEST) ** 2)))


class _Births:
    """Per unit volume of proper velocity. Their angles are kept while the points stay the same."""

    _points: Floats | None = None
    _direction = np.zeros(3)

    def __call__(self, u: Floats, runaways: Runaways) -> Floats:
        direction = np.round(runaways.push / math.hypot(*runaways.push), 12)
        if u is not self._points or (direction != self._direction).any():
            self._lay_out(u, direction)
        energies, lowest = self._energies, _lowest(runaways)
        slopes = energies**7 / (energies**8 + lowest**8) + 2 * energies / _HIGHEST**2
        return np.asarray((_above(energies, lowest) * slopes)[self._shells] * self._angular)

    def _lay_out(self, u: Floats, direction: Floats) -> None:
        self._points, self._direction = u, direction
        p = np.linalg.norm(u, axis=0) / constants.c + 1e-30
        energy = kinetic_energy(p**2, 1.0)
        _, first, self._shells = np.unique(np.log(energy).round(10), True, True)
        self._energies, angle = energy[first], np.arccos(p / (2 + energy))
        width, pitches = _SPREAD * angle, (direction @ u / (constants.c * p)).clip(-1, 1)
        offsets = (np.arccos(pitches) - angle) / width
        whole = (2 * math.pi) ** 1.5 * width * np.sin(angle) * p * (1 + energy) * constants.c**3
        self._angular = np.exp((width**2 - offsets**2) / 2) / whole
