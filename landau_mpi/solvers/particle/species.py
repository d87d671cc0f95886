"""What stays the same about a species throughout a run."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments, covariance_of, moments_of
from landau_mpi.problem.drives.drive import Coefficient
from landau_mpi.solvers.particle.score.frame_choice import Probes
from landau_mpi.solvers.particle.score.occupied import Distribution


@dataclass(frozen=True)
class Source:
    """The f that is born in unit time, its moments, and points that stand for it.

    If it changes, those are for the whole run, and `in_time` gives f.
    """

    f: Distribution
    moments: Moments
    correlations: Floats
    probes: Probes
    in_time: Coefficient | None = None

    @classmethod
    def of(cls, ranks: Ranks, f: Distribution, v: Floats, weights: Floats, probes: Probes) -> Self:
        """With the moments of these weighted velocities."""
        moments, covariance = moments_of(ranks, v, weights), covariance_of(ranks, v, weights)[2]
        widths = np.sqrt(np.where(moments.variances > 0, moments.variances, 1.0))
        return cls(f, moments, covariance / np.outer(widths, widths), probes)

    def widened(self, factor: float, center: Floats) -> "Source":
        """With the same density, and all distances from a centre times a factor."""
        f, own, p = self.f, self.moments, self.probes
        u, growth = center[:, None], factor ** len(center)
        drift, v = center + factor * (own.drift - center), u + factor * (p.velocities - u)
        return Source(
            lambda v: f(u + (v - u) / factor) / growth,
            Moments(own.density, drift, factor**2 * own.variances),
            self.correlations,
            Probes(v, p.weights, p.scores / factor, p.volumes * growth),
        )


@dataclass(frozen=True)
class Species:
    """Only a kinetic species has particles; the others are Maxwellians, evolving or held fixed.

    `cutoff` is the share of the heaviest weight under which a node gets no particle. A species
    `is_sampled` if the user gave its particles. In its own frame it has a `resolution`. If its
    source changes, `born_in_time` has the moments of all that the run will add. It `is_shaken` by
    an acceleration that changes.
    """

    name: str
    mass: float
    cutoff: float = 0.0
    is_sampled: bool = False
    kind: Literal["kinetic", "maxwellian", "background"] = "kinetic"
    resolution: float | None = None
    may_grade: bool = False
    source: Source | None = None
    has_losses: bool = False
    born_in_time: Moments | None = None
    is_shaken: bool = False

    @property
    def is_kinetic(self) -> bool:
        return self.kind == "kinetic"

    @property
    def weights_change(self) -> bool:
        return self.has_losses or self.source is not None
