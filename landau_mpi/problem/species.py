"""What stays the same about a species throughout a run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from scipy.constants import electron_mass

from landau_mpi.physics.moments import Moments
from landau_mpi.problem.timeline import Signal

Model = Literal["kinetic", "maxwellian", "background"]


@dataclass(frozen=True)
class Bath:
    """A Maxwellian's moments `at` each time. Steps land on the changes of the `signals`."""

    at: Callable[[float], Moments]
    signals: Sequence[Signal]


@dataclass(frozen=True)
class Species:
    """In SI its charge is in coulombs. Unless it is kinetic, it starts as this `maxwellian`.

    A background stays so, unless it is `changing`.
    """

    name: str
    mass: float
    charge: float
    model: Model = "kinetic"
    maxwellian: Moments | None = None
    changing: Bath | None = None

    @property
    def is_electron(self) -> bool:
        """Or a positron. It means something only in SI."""
        return bool(self.charge) and math.isclose(self.mass, electron_mass, rel_tol=0.01)
