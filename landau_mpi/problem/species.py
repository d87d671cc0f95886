"""What stays the same about a species throughout a run."""

from dataclasses import dataclass
from typing import Literal

from landau_mpi.physics.moments import Moments

Model = Literal["kinetic", "maxwellian", "background"]


@dataclass(frozen=True)
class Species:
    """In SI its charge is in coulombs. Unless it is kinetic, it starts as this `maxwellian`."""

    name: str
    mass: float
    charge: float
    model: Model = "kinetic"
    maxwellian: Moments | None = None
