"""All that changes in a run, and its layout as one vector that integrators can add and scale."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import kernel
from landau_mpi.jit.functions import LOG2_E, exp2
from landau_mpi.jit.lanes import LANES, if_less, splat
from landau_mpi.jit.vectors import load_some, store_some
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.particle.lattice.particles import Particles

# A species this rare is empty. One that a source is about to fill starts with a trace that is
# rarer still, which gives it a shape.
EMPTY, TRACE = 1e-90, 1e-100
# Under this decay, 1 − exp(−decay) loses digits, and ten terms of its series are exact.
_SERIES = 0.1


# The running totals have the energy that each of the model's accounts has given, with the
# backgrounds' first, and then the sizes of the rescalings.
BACKGROUNDS, CORRECTION = 0, -1


@dataclass(frozen=True)
class State:
    """This rank's particles of each species, with their lattices. The rest is the same on all.

    A species that is a Maxwellian has no particles, and its moments are in `maxwellians`.
    """

    time: float
    particles: Sequence[Particles]
    maxwellians: dict[int, Moments] = field(default_factory=dict)
    totals: Floats = field(default_factory=lambda: np.zeros(2))

    @property
    def energy_given(self) -> float:
        return float(self.totals[:CORRECTION].sum())


@dataclass(frozen=True)
class Parts:
    """Views of a vector, or of its rate.

    Each species has `rows` with a column for each particle: its `velocities` (d, n) and, if weights
    change, the `decay` ∫ loss rate dt and the `births` since the step began. Each Maxwellian has a
    drift and a variance. `heating` is not in the vector: with a rate, it has this rank's share of
    the power that collisions with each species (column) give each other (row). Nor is
    `absorbed`, which has the whole power that diffusion gives each.
    """

    vector: Floats
    rows: list[Floats]
    velocities: list[Floats]
    drifts: Floats
    variances: Floats
    totals: Floats
    heating: Floats
    absorbed: Floats

    def decay(self, index: int) -> Floats:
        return self.rows[index][self.drifts.shape[1], :]

    def births(self, index: int) -> Floats:
        return self.rows[index][self.drifts.shape[1] + 1, :]


class StatePacking:
    """Between states and vectors, for one step from `start`. `baths` are given at each time."""

    def __init__(
        self,
        start: State,
        weights_change: Sequence[bool],
        baths: Callable[[float], Mapping[int, Moments]] = lambda time: {},
    ) -> None:
        self._start, self._weights_change, self._baths = start, weights_change, baths
        count, d = len(start.particles), len(start.particles[0].velocities)
        pairs = zip(start.particles, weights_change, strict=True)
        shapes = [(d + 2 * changes, len(p)) for p, changes in pairs]
        ends = accumulate([*map(math.prod, shapes), count * d, count, len(start.totals)], initial=0)
        slices = [slice(*pair) for pair in pairwise(ends)]
        self._rows, self._tail = list(zip(slices, shapes, strict=False)), slices[count:]
        self._drifts_shape, self._length = (count, d), slices[-1].stop

    def zeros(self) -> Parts:
        return self.parts(np.zeros(self._length))

    def parts(self, vector: Floats) -> Parts:
        rows = [vector[part].reshape(shape) for part, shape in self._rows]
        (count, d), (drifts, variances, totals) = self._drifts_shape, self._tail
        others = vector[drifts].reshape(count, d), vector[variances], vector[totals]
        powers = np.zeros((count, count)), np.zeros(count)
        return Parts(vector, rows, [own[:d] for own in rows], *others, *powers)

    def entries(self, species: Sequence[int]) -> Integers:
        """Where the vector has these species' velocities, or their moments if they have none."""
        numbers, found = self.parts(np.arange(self._length, dtype=float)), []
        for index in species:
            found.append(numbers.velocities[index].ravel())
            if index in self._start.maxwellians:
                found += [numbers.drifts[index], numbers.variances[index : index + 1]]
        return np.concatenate(found).astype(np.int64)

    def vector(self) -> Floats:
        """The vector of the start."""
        start, parts = self._start, self.zeros()
        for velocities, particles in zip(parts.velocities, start.particles, strict=True):
            velocities[:] = particles.velocities
        for index, moments in start.maxwellians.items():
            parts.drifts[index], parts.variances[index] = moments.drift, moments.variances[0]
        parts.totals[:] = start.totals
        return parts.vector

    def state(self, time: float, vector: Floats) -> State:
        (_, d), (drifts, variances, totals) = self._drifts_shape, self._tail
        species, maxwellians = list(self._start.particles), {}
        for index, (part, shape) in enumerate(self._rows):
            if old := self._start.maxwellians.get(index):
                drift, variance = vector[drifts][index * d :][:d], vector[variances.start + index]
                maxwellians[index] = Moments(old.density, drift, variance.repeat(d))
                continue
            p, rows = species[index], vector[part].reshape(shape)
            weights = p.weights
            if self._weights_change[index]:
                weights = _weights_after(weights[np.newaxis], rows[d:])[0]
            species[index] = p.moved(rows[:d], weights)
        return State(time, species, {**maxwellians, **self._baths(time)}, vector[totals])


@kernel
def _weights_after(weights: Floats, changes: Floats) -> Floats:
    """A row of weights, after the decay and the births in two rows.

    This is exact for steady births and losses, of second order otherwise, and never negative.
    """
    after = np.empty(weights.shape)
    for i in range(0, weights.shape[1], LANES):
        decay, births = load_some(changes, 0, i), load_some(changes, 1, i)
        decay, births = if_less(decay, 0.0, 0.0, decay), if_less(births, 0.0, 0.0, births)
        series = splat(1.0)
        for k in range(10, 1, -1):
            series = 1.0 - series * decay * (1 / k)
        left = if_less(decay, _SERIES, 1.0 - decay * series, exp2(decay * -LOG2_E))
        mean_left = if_less(decay, _SERIES, series, (1.0 - left) / decay)
        store_some(after, 0, i, load_some(weights, 0, i) * left + births * mean_left)
    return after
