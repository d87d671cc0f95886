"""What every regularised entropy gives, and how its order of accuracy is raised."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from landau_mpi.arrays import Floats
from landau_mpi.frames import Frame
from landau_mpi.particles import Particles

if TYPE_CHECKING:
    from landau_mpi.score.density import Density

# By order: the terms (coefficient, multiple of ε) of the entropy. The bias of E_ε is linear in ε,
# so 2 E_ε − E_2ε is free of it, and a third term takes out the part in ε².
TERMS = {
    2: ((1.0, 1.0),),
    4: ((2.0, 1.0), (-1.0, 2.0)),
    6: ((3.0, 1.0), (-3.0, 2.0), (1.0, 3.0)),
}

# A Gaussian cut at this share of its peak is exact to about 1e-12.
FULL_TAIL = 2.5e-13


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
    density: "Density | None" = None
    spilled: float = 0.0
    frame: Frame | None = None


class Entropy(Hashable, Protocol):
    def __call__(self, particles: Particles) -> Score: ...

    def of_maxwellian(self, variance: float, epsilon: float, dimension: int) -> float:
        """The entropy of a Maxwellian of unit density, were its particles infinitely many."""
