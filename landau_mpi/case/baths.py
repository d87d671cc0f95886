"""The Maxwellian of a species that is not kinetic, which for a background may change in time."""

import math
from functools import lru_cache

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import light_of, mass_of, temperature_unit
from landau_mpi.errors import FinalError
from landau_mpi.physics import juttner
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.in_time import InTime, ValueInTime
from landau_mpi.problem.keys import HUGE, as_list
from landau_mpi.problem.species import Bath
from landau_mpi.problem.starts import MaxwellianStart


def proper_drift(key: str, drift: Floats, light: float) -> Floats:
    """A case's drifts are velocities."""
    if not (share := math.hypot(*drift) / light) < 1:
        raise FinalError(f"{key} is {share:.3g} times the speed of light; it is a velocity, in m/s")
    return drift / math.sqrt(1 - share**2)


def bath_of(case: CaseFile, name: str, start: MaxwellianStart) -> Bath:
    def values(key: str, given: InTime | list[InTime], least: float) -> list[ValueInTime]:
        return [ValueInTime(f"species.{name}.initial.{key}", x, least) for x in as_list(given)]

    (density,) = values("density", start.density, 0.0)
    drifts = values("drift", start.drift, -HUGE)
    temperatures = values("temperature", start.temperature, 1 / HUGE)
    zeros, unit, mass = (
        np.zeros(case.dimension),
        temperature_unit(case),
        mass_of(case.species[name]),
    )

    light = light_of(case)

    @lru_cache(maxsize=1)  # a step asks for one time again and again
    def at(time: float) -> Moments:
        drift, temperature = (zeros + [x(time) for x in each] for each in (drifts, temperatures))
        proper = proper_drift(f"species.{name}.initial.drift", drift, light)
        return juttner.moments(density(time), proper, temperature * unit / mass, light)

    return Bath(at, [part for x in (density, *drifts, *temperatures) for part in x.signals])
