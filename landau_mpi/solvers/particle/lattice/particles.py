"""The arrays that one rank holds for one species, and the lattice that they start on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.physics.box import Box

_EPSILON_FACTOR, EPSILON_POWER = 0.64, 1.98


def default_epsilon(spacing: float, unit: float = 1.0) -> float:
    """The paper's ε = 0.64 h^1.98, with h measured in the given unit of velocity."""
    return float(_EPSILON_FACTOR * (spacing / unit) ** EPSILON_POWER * unit**2)


def spacing_for(epsilon: float, unit: float) -> float:
    """The spacing whose default ε is this."""
    return float(unit * (epsilon / unit**2 / _EPSILON_FACTOR) ** (1 / EPSILON_POWER))


@dataclass(frozen=True)
class Lattice(Box):
    """A box, and the variance of the mollifier that suits its nodes."""

    epsilon: float

    @classmethod
    def stand_in(cls, dimension: int) -> Self:
        """For a species that has no box."""
        return cls((0.0,) * dimension, 1.0, 2, 1.0)


@dataclass(frozen=True)
class Chart:
    """How a frame follows its species: z = matrix (y − center), where y = Σ^(−1/2) (v − u).

    u and Σ are the mean and covariance of all particles but those whose ids are in `strays`.
    `floor` is added to Σ, which may be singular. JSON can hold every field.
    """

    matrix: list[list[float]]
    center: list[float]
    grading: float = 0.0
    floor: float = 0.0
    strays: tuple[int, ...] = ()

    @cached_property
    def arrays(self) -> tuple[Floats, Floats]:
        return np.array(self.center, float), np.array(self.matrix, float)

    @cached_property
    def variances(self) -> tuple[float, ...]:
        """The species' principal variances in z."""
        return tuple((np.linalg.svd(self.matrix, compute_uv=False) ** 2).tolist())


@dataclass(frozen=True)
class Particles:
    """This rank's share of a species: velocities (d, n), weights (n) and lasting ids (n).

    With a `chart`, the species has its own frame, and the lattice lies in that frame's coordinates.
    """

    name: str
    mass: float
    lattice: Lattice
    velocities: Floats
    weights: Floats
    ids: Integers
    chart: Chart | None = None

    def __len__(self) -> int:
        return len(self.weights)

    def moved(self, velocities: Floats, weights: Floats) -> Self:
        """As `replace` would, but more cheaply: every evaluation needs several."""
        return type(self)(
            self.name, self.mass, self.lattice, velocities, weights, self.ids, self.chart
        )

    def take(self, indices: Integers) -> Self:
        return replace(
            self,
            velocities=self.velocities.take(indices, axis=1),
            weights=self.weights[indices],
            ids=self.ids[indices],
        )
