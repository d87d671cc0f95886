"""A distribution that a case gives, in its units: profiles, and particles from files."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.physics.distributions import Profile, Scaled
from landau_mpi.physics.moments import Moments, mixture
from landau_mpi.physics.survey import Survey, kinetic_energy_of


@dataclass(frozen=True)
class Sample:
    """This rank's share of given particles: velocities (d, n) and weights (n).

    Those of our own snapshots have the `attributes` that their solver gave them.
    """

    velocities: Floats
    weights: Floats
    attributes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class InitialData:
    """The parts of a species, which add up; `surveys` has the profiles' and then the samples'."""

    key: str
    dimension: int
    profiles: list[Profile]
    samples: list[Sample]
    surveys: list[Survey]

    def __add__(self, other: "InitialData") -> "InitialData":
        own, others = len(self.profiles), len(other.profiles)
        surveys = self.surveys[:own] + other.surveys[:others]
        surveys += self.surveys[own:] + other.surveys[others:]
        parts = self.profiles + other.profiles, self.samples + other.samples
        return InitialData(self.key, self.dimension, *parts, surveys)

    def times(self, factor: float) -> "InitialData":
        """Of data that has only profiles."""
        profiles: list[Profile] = [Scaled(profile, factor) for profile in self.profiles]
        surveys = [
            replace(one, moments=replace(one.moments, density=factor * one.moments.density))
            for one in self.surveys
        ]
        return replace(self, profiles=profiles, surveys=surveys)

    @property
    def profile_surveys(self) -> list[Survey]:
        return self.surveys[: len(self.profiles)]

    @property
    def moments(self) -> Moments:
        nothing = Moments(0.0, np.zeros(self.dimension), np.zeros(self.dimension))
        return mixture([survey.moments for survey in self.surveys] or [nothing])

    @property
    def width(self) -> float:
        """The narrowest scale of any part."""
        return min((survey.width for survey in self.surveys), default=math.inf)

    def energy(self, light: float) -> float:
        """The kinetic energy per unit mass, of data that has only profiles."""
        if math.isinf(light):
            return self.moments.energy(1.0)
        pairs = zip(self.profiles, self.surveys, strict=True)
        return sum(kinetic_energy_of(profile, survey, light) for profile, survey in pairs)

    def at(self, velocities: Floats) -> Floats:
        """The sum of the profiles at (d, n) velocities."""
        values = np.zeros(velocities.shape[1])
        for profile in self.profiles:
            values += profile.at(list(velocities))
        self.require_valid(values, lambda index: velocities[:, index])
        return values

    def require_valid(self, values: Floats, velocity_of: Callable[[int], Floats]) -> None:
        for bad in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
            where = ", ".join(f"{v:g}" for v in velocity_of(bad).flat)
            raise InputError(
                f"{self.key} is {values[bad]:g} at v = ({where}); a distribution must be finite "
                "and not negative"
            )
