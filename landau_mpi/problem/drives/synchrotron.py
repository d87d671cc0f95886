"""Synchrotron radiation in a magnetic field along z, averaged over the gyration.

Its reaction is du/dt = −(u⊥ + u u⊥²/c²)/γτ, with 1/τ = e⁴B²/(6π ε₀ m³c³).
"""

import math
from collections.abc import Iterator
from functools import partial

from scipy.constants import c, epsilon_0

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.physics.relativity import lorentz
from landau_mpi.problem.drives import electric_field
from landau_mpi.problem.drives.drive import Account, Drive, Setting
from landau_mpi.problem.in_time import InTime, ValueInTime

ACCOUNT = Account("energy_to_radiation", "the synchrotron radiation")
_KEY = "field.magnetic"


class Keys(electric_field.Keys):
    magnetic: InTime = 0.0


def drives(keys: Keys, setting: Setting) -> Iterator[Drive]:
    if keys.magnetic == 0:
        return
    if not (setting.si and setting.dimension == 3):
        raise InputError(f'{_KEY} needs units = "SI" and dimension 3')
    if keys.electric and any(keys.electric[:2]):
        raise InputError(
            f"{_KEY} gives only radiation, and no gyration or drift, so field.electric must be "
            "along z too"
        )
    field, light = ValueInTime(_KEY, keys.magnetic), setting.light

    def acceleration(per_square: float, u: Floats, time: float) -> Floats:
        across = u[0] ** 2 + u[1] ** 2
        change: Floats = u * (across / light**2)
        change[:2] += u[:2]
        change *= -per_square * field(time) ** 2 / lorentz(across + u[2] ** 2, light)
        return change

    for index in setting.kinetic_electrons(_KEY):
        own = setting.species[index]
        per_square = own.charge**4 / (6 * math.pi * epsilon_0 * (own.mass * c) ** 3)
        of_species = partial(acceleration, per_square)
        yield Drive(_KEY, index, ACCOUNT, acceleration=of_species, signals=field.signals)
