"""An electric field."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.solvers.particle.state import Parts, Total
from landau_mpi.solvers.particle.terms.term import Stage


@dataclass(frozen=True)
class ElectricField:
    """The acceleration is `at(time)` times each species' charge over mass, or 0 if it is held."""

    at: Callable[[float], Floats]
    charges_per_mass: Sequence[float]
    account = Total.FIELD

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        field = self.at(stage.state.time)
        for index, factor in enumerate(self.charges_per_mass):
            rates.velocities[index] += factor * field[:, np.newaxis]
            if index in stage.state.maxwellians:
                rates.drifts[index] += factor * field
