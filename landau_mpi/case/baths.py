"""The Maxwellian of a species that is not kinetic, which for a background may change in time."""

import numpy as np

from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import mass_of, temperature_unit
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.in_time import InTime, ValueInTime
from landau_mpi.problem.keys import HUGE, as_list
from landau_mpi.problem.species import Bath
from landau_mpi.problem.starts import MaxwellianStart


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

    def at(time: float) -> Moments:
        drift, temperature = (zeros + [x(time) for x in each] for each in (drifts, temperatures))
        return Moments(density(time), drift, temperature * unit / mass)

    return Bath(at, [part for x in (density, *drifts, *temperatures) for part in x.signals])
