"""What every regularised entropy gives."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

from landau_mpi.arrays import Floats
from landau_mpi.solvers.particle.lattice.frames import Frame
from landau_mpi.solvers.particle.lattice.particles import Particles
from landau_mpi.solvers.particle.score.density import Density


@dataclass(frozen=True)
class Score:
    """One species' entropy, and at this rank's particles F (d, n) and an estimate of log f (n).

    w_i F_i is exactly the gradient of `potential`. That is the entropy, except on the paper's
    fixed nodes, where it is Σ h^d (f log f − f). `spilled` is the mollified mass that lies beyond
    those nodes. A species in its own frame comes with that `frame`.
    """

    gradient: Floats
    log_density: Floats
    entropy: float
    potential: float
    density: Density | None = None
    spilled: float = 0.0
    frame: Frame | None = None


class Entropy(Hashable, Protocol):
    def __call__(self, particles: Particles) -> Score: ...

    def of_maxwellian(self, variance: float, epsilon: float, dimension: int) -> float:
        """The entropy of a Maxwellian of unit density, were its particles infinitely many."""
