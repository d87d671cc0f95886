"""Losses of particles."""

from collections.abc import Callable
from dataclasses import dataclass

from landau_mpi.arrays import Floats
from landau_mpi.solvers.particle.state import Parts, Total
from landau_mpi.solvers.particle.terms.term import Stage


@dataclass(frozen=True)
class Loss:
    """The weights of one species decay at `rate(velocities, time)`."""

    index: int
    rate: Callable[[Floats, float], Floats]
    account = Total.LOSSES

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        with stage.ranks.together():
            found = self.rate(stage.state.particles[self.index].velocities, stage.state.time)
        rates.decay(self.index)[:] += found
