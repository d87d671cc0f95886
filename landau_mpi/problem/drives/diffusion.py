"""Waves that diffuse a species along and across z, by given coefficients or at a set power."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.problem.drives.drive import (
    WAVES,
    Drive,
    Plasma,
    SetPower,
    Setting,
    checked,
)
from landau_mpi.problem.in_time import NotNegativeInTime, Series, ValueInTime, formula_in_time
from landau_mpi.problem.keys import NotNegative, Table, as_list

# The first births into an empty species would take an endless diffusion to absorb a finite power.
# So there the power comes on over this share of the run.
_RISE = 1e-6


class Wave(Table):
    parallel: NotNegative | str = 0.0
    perpendicular: NotNegative | str = 0.0
    power: NotNegativeInTime | None = None


class Keys(Table):
    diffusion: Annotated[list[Wave], BeforeValidator(as_list)] = []


def drives(keys: Keys, index: int, setting: Setting) -> Iterator[Drive]:
    for number, wave in enumerate(keys.diffusion):
        key = setting.kinetic_key(index, "diffusion") + f"[{number}]" * bool(number)
        if wave.parallel and setting.dimension == 2:
            raise InputError(f"{key}.parallel acts along z, but the case has dimension 2")
        if wave.power and not (wave.parallel or wave.perpendicular):
            raise InputError(f"nothing can absorb {key}.power: give parallel or perpendicular")
        if wave.power != 0 and (wave.parallel or wave.perpendicular):
            yield _drive(key, wave, index, setting)


def _drive(key: str, wave: Wave, index: int, setting: Setting) -> Drive:
    given = {f"{key}.perpendicular": wave.perpendicular, f"{key}.parallel": wave.parallel}
    formulas = {k: formula_in_time(k, text, setting.dimension) for k, text in given.items()}
    signals = [part for formula in formulas.values() for part in formula.parts_in_time()]

    def diffusion(v: Floats, time: float, _plasma: Plasma) -> Floats:
        across, along = (checked(k, f.at_time(v, time), v, time) for k, f in formulas.items())
        return np.array([across, across, along][: len(v)])

    if wave.power is None:
        return Drive(key, index, WAVES, diffusion=diffusion, signals=signals)
    value = ValueInTime(f"{key}.power", wave.power, 0.0)
    ramp = _ramp(value, setting.start, setting.end) if index in setting.empty else None
    in_time = [*signals, *value.signals, *(ramp.signals if ramp else ())]
    return Drive(
        key, index, WAVES, diffusion=diffusion, power=SetPower(value, ramp), signals=in_time
    )


def _ramp(power: ValueInTime, start: float, end: float) -> ValueInTime | None:
    onset = power.onset(start, end)
    times = [onset, onset + _RISE * (end - start)]
    return ValueInTime(power.key, Series(times=times, values=[0, 1])) if times[1] > onset else None
