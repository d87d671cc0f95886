"""Losses of particles, at a rate that may depend on their velocity and the time."""

from collections.abc import Iterator

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import FinalError
from landau_mpi.problem.drives.drive import MOST_CHANGE, Account, Drive, Setting
from landau_mpi.problem.in_time import formula_in_time
from landau_mpi.problem.keys import HUGE, NotNegative, Table

ACCOUNT = Account("energy_to_losses", "what the lost particles carried away")


class Keys(Table):
    loss_rate: NotNegative | str = 0.0


def drives(keys: Keys, index: int, setting: Setting) -> Iterator[Drive]:
    if keys.loss_rate == 0:
        return
    key, duration = setting.kinetic_key(index, "loss_rate"), setting.end - setting.start
    formula = formula_in_time(key, keys.loss_rate, setting.dimension)
    fastest = MOST_CHANGE / duration if duration else HUGE

    def loss_rate(v: Floats, time: float) -> Floats:
        rates = formula.at_time(v, time)
        is_wrong = ~((rates >= 0) & (rates <= fastest)) & np.isfinite(v).all(axis=0)
        for bad in np.flatnonzero(is_wrong)[:1]:
            raise FinalError(
                f"{key} is {rates[bad]:g} at t = {time:g} and v = "
                f"({', '.join(f'{x:g}' for x in v[:, bad])}); it must be between 0 and "
                f"{fastest:.3g}, which is {MOST_CHANGE:g} over the run's duration"
            )
        return rates

    yield Drive(key, index, ACCOUNT, loss_rate=loss_rate, signals=list(formula.parts_in_time()))
