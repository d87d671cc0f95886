"""Speed and pitch, and the velocities that they stand for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.moments import Moments


@dataclass(frozen=True)
class Frame:
    """Speeds count from the velocity `origin` × `axis`. The pitch is the cosine with the axis."""

    axis: Floats
    origin: float
    is_isotropic: bool

    @cached_property
    def across(self) -> Floats:
        """A unit vector at a right angle to the axis."""
        other = np.eye(3)[np.abs(self.axis).argmin()]
        other -= (other @ self.axis) * self.axis
        return np.asarray(other / np.linalg.norm(other))

    def velocities(self, speeds: Floats, pitches: Floats) -> Floats:
        """(3, n), in one plane through the axis, for arrays that are broadcast together."""
        return self.placed(speeds * pitches, speeds * np.sqrt((1 - pitches) * (1 + pitches)))

    def placed(self, along: Floats, across: Floats) -> Floats:
        """The same from the components along the axis and across it."""
        return np.outer(self.axis, self.origin + along) + np.outer(self.across, across)

    def directions(self, pitches: Floats) -> Floats:
        """The unit vectors of rising speed and pitch, [direction, axis, pitch]."""
        sines = np.sqrt((1 - pitches) * (1 + pitches))
        turns = np.array([[pitches, sines], [sines, -pitches]])[: 1 if self.is_isotropic else 2]
        return np.asarray(np.array([self.axis, self.across]).T @ turns)

    def coordinates(self, velocities: Floats) -> tuple[Floats, Floats]:
        offsets = velocities - self.origin * self.axis[:, np.newaxis]
        speeds = np.linalg.norm(offsets, axis=0)
        return speeds, np.clip(self.axis @ offsets / np.where(speeds > 0, speeds, 1.0), -1.0, 1.0)

    def drift_of(self, moments: Moments) -> float:
        return 0.0 if self.is_isotropic else float(self.axis @ moments.proper_drift) - self.origin

    def moments(self, density: float, drift: float, along: float, across: float) -> Moments:
        """From the drift in this frame, and the variances along and across the axis."""
        variances = across + (along - across) * self.axis**2
        return Moments(float(density), (self.origin + drift) * self.axis + 0.0, variances)
