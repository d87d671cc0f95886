"""A loss. Each particle's weight decays, at a rate that is averaged about it if it is weak."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.problem.drives.drive import Coefficient
from landau_mpi.solvers.particle.lattice.frames import dots
from landau_mpi.solvers.particle.state import Parts
from landau_mpi.solvers.particle.terms.term import Stage

# In spacings, the width of the Gaussian over which a weak rate is averaged. It hides the lattice.
_BLUR = 0.45
CELL = 12**-0.5  # the same width of one cell
# With their opposites, these offsets have each of its 32 quantiles once along each axis.
_OFFSETS = np.array(
    [
        [_BLUR * NormalDist().inv_cdf((k * step % 32 + 0.5) / 32) for step in (1, 7, 13)]
        for k in range(0, 32, 2)
    ]
)


@dataclass(frozen=True)
class Loss:
    """A rate is weak if it empties no particle in the `duration`. f then has no edge of its own."""

    index: int
    rate: Coefficient
    duration: float
    changes = "decay"

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        rates.decay(self.index)[:] += self.felt(stage)[0]

    def felt(self, stage: Stage) -> tuple[Floats, float]:
        """Each particle's rate, and the width in cells that it stands for: 0 if it is uniform."""
        v = stage.state.particles[self.index].velocities
        with stage.ranks.together():
            found = self.rate(v, stage.state.time)
        most, least = stage.ranks.max([found.max(initial=0.0), -found.min(initial=np.inf)])
        if most == -least > 0:
            return found, 0.0
        sums = np.zeros((2, v.shape[1]))
        if most * self.duration < 1:
            with stage.ranks.together():
                for rates, weights in self.on_either_side(stage, _OFFSETS[:, : len(v), np.newaxis]):
                    sums += (rates * weights).sum(axis=0), weights.sum(axis=0)
                    # A strong rate may lie just beyond the particles, or have emptied those in it.
                    if (most := max(most, rates.max(initial=0.0))) * self.duration >= 1:
                        break
            if stage.ranks.max(most) * self.duration < 1:
                return sums[0] / sums[1], _BLUR
        return found, CELL

    def on_either_side(
        self, stage: Stage, offsets: Iterable[Floats]
    ) -> Iterator[tuple[Floats, Floats]]:
        """For each offset in cells, the rates there and at its opposite, and the weights of both.

        With half the slope of log f, their mean has no bias.
        """
        v, frame = stage.state.particles[self.index].velocities, stage.frames[self.index]
        cell, growth = np.linalg.inv(frame.matrix), frame.local_spacings(v) / frame.spacing
        for offset in offsets:
            x = cell @ offset * growth
            tilt = (dots(stage.scores[self.index], x) / 2).clip(-10, 10)
            rates = [self.rate(v + side, stage.state.time) for side in (x, -x)]
            yield np.array(rates), np.exp([tilt, -tilt])
