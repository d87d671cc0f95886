"""An electric field, which accelerates every charged species but the backgrounds."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.problem.drives.drive import Account, Drive, Setting
from landau_mpi.problem.in_time import InTime, ValueInTime
from landau_mpi.problem.keys import Table

ACCOUNT = Account("energy_from_field", "the work of the field")
KEY = "field.electric"


class Keys(Table):
    electric: list[InTime] | None = None


def drives(keys: Keys, setting: Setting) -> Iterator[Drive]:
    if keys.electric is None:
        return
    setting.require_one_per_axis(KEY, keys.electric)
    values = [ValueInTime(KEY, part) for part in keys.electric]
    signals = [part for value in values for part in value.signals]

    @lru_cache(maxsize=1)  # all species ask for the same time in turn
    def field(time: float) -> Floats:
        return np.array([[value(time)] for value in values])

    def acceleration(per_field: float, _velocities: Floats, time: float) -> Floats:
        return per_field * field(time)

    for index, species in enumerate(setting.species):
        if any(keys.electric) and species.model != "background":
            of_species = partial(acceleration, species.charge / species.mass)
            yield Drive(KEY, index, ACCOUNT, acceleration=of_species, signals=signals)
