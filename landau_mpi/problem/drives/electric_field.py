"""An electric field, which accelerates every charged species but the backgrounds."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import FinalError, InputError
from landau_mpi.problem.drives.drive import Account, Drive, Setting, formula_in_time
from landau_mpi.problem.keys import HUGE, Number, Table

ACCOUNT = Account("energy_from_field", "the work of the field")
_KEY = "field.electric"


class Keys(Table):
    electric: list[Number | str] | None = None


def drives(keys: Keys, setting: Setting) -> Iterator[Drive]:
    if keys.electric is not None and len(keys.electric) != setting.dimension:
        raise InputError(
            f"{_KEY} must have {setting.dimension} entries, one for each axis, "
            f"not {len(keys.electric)}"
        )
    formulas = [formula_in_time(_KEY, part, 0) for part in keys.electric or ()]
    signals = [part for formula in formulas for part in formula.parts_in_time()]

    @lru_cache(maxsize=1)  # all species ask for the same time in turn
    def field(time: float) -> Floats:
        values = np.array([formula(np.array([[time]])) for formula in formulas])
        if not (np.abs(values) <= HUGE).all():
            raise FinalError(
                f"{_KEY} is {values[:, 0].tolist()} at t = {time:g}; it must be finite, and at "
                f"most {HUGE:g} in size"
            )
        return values

    def acceleration(per_field: float, _velocities: Floats, time: float) -> Floats:
        return per_field * field(time)

    for index, species in enumerate(setting.species):
        if any(keys.electric or ()) and species.model != "background":
            of_species = partial(acceleration, species.charge / species.mass)
            yield Drive(_KEY, index, ACCOUNT, acceleration=of_species, signals=signals)
