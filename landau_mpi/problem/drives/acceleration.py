"""Any acceleration of one species: expansion, friction or gyration, say."""

from collections.abc import Iterator

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.problem.drives.drive import Drive, Setting, checked
from landau_mpi.problem.drives.electric_field import ACCOUNT
from landau_mpi.problem.in_time import formula_in_time
from landau_mpi.problem.keys import HUGE, Number, Table


class Keys(Table):
    acceleration: list[Number | str] | None = None


def drives(keys: Keys, index: int, setting: Setting) -> Iterator[Drive]:
    if keys.acceleration is None:
        return
    key = setting.kinetic_key(index, "acceleration")
    setting.require_one_per_axis(key, keys.acceleration)
    formulas = [formula_in_time(key, part, setting.dimension) for part in keys.acceleration]
    signals = [part for formula in formulas for part in formula.parts_in_time()]

    def acceleration(v: Floats, time: float) -> Floats:
        return np.array([checked(key, f.at_time(v, time), v, time, -HUGE) for f in formulas])

    if any(keys.acceleration):
        yield Drive(key, index, ACCOUNT, acceleration=acceleration, signals=signals)
