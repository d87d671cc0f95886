"""What is solved, in the case's units, with no word of how."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.distributions import Solution
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.drives.drive import Drive, Plasma
from landau_mpi.problem.drives.electric_field import KEY as ELECTRIC
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.runaways import Runaways, critical_speed
from landau_mpi.problem.species import Species
from landau_mpi.problem.timeline import Signal, Timeline


@dataclass(frozen=True)
class Problem:
    """Species that collide by the kernel B |z|^γ (|z|² I − z⊗z), and the drives that act on them.

    `strengths` is the matrix B at the start. It stays so, unless `evolving` gives it from the
    species' moments. A temperature of 1 stands for the energy `temperature_unit`. `exact` has each
    species' f in time, if that is known. With a finite speed of `light` the kernel is Beliaev and
    Budker's, and every f and coefficient is a function of the proper velocity.
    """

    dimension: int
    temperature_unit: float
    species: Sequence[Species]
    gamma: float
    strengths: Floats
    evolving: Callable[[Sequence[Moments]], Floats] | None
    drives: Sequence[Drive]
    timeline: Timeline
    exact: Mapping[str, Solution]
    light: float = math.inf

    @property
    def masses(self) -> list[float]:
        return [species.mass for species in self.species]

    @property
    def is_driven(self) -> bool:
        """Whether anything outside gives or takes energy."""
        return bool(self.drives) or any(s.model == "background" for s in self.species)

    @property
    def accelerates(self) -> bool:
        return any(drive.acceleration for drive in self.drives)

    def plasma(self, moments: Sequence[Moments]) -> Plasma:
        """With the strengths that these moments give."""
        return Plasma(moments, self.evolving(moments) if self.evolving else self.strengths)

    def escape(self, index: int, time: float, plasma: Plasma) -> Runaways | None:
        """Where a species' runaways begin, if it is one of electrons in an electric field.

        Their density is left for a solver to fill in.
        """
        pulls = (d.acceleration for d in self.drives if (d.species, d.key) == (index, ELECTRIC))
        if not (self.species[index].is_electron and (pull := next(pulls, None))):
            return None
        push, masses = pull(np.zeros((self.dimension, 1)), time)[:, 0], np.array(self.masses)
        densities = [own.density for own in plasma.moments]
        strengths = plasma.strengths[index] / masses[index]
        return Runaways(0.0, critical_speed(push, strengths, densities, masses, self.light), push)

    @property
    def signals(self) -> dict[str, list[Signal]]:
        """All that changes in time, by key."""
        found = {
            f"species.{s.name}.initial": [*s.changing.signals] for s in self.species if s.changing
        }
        for key in dict.fromkeys(drive.key for drive in self.drives):
            parts = (part for drive in self.drives if drive.key == key for part in drive.signals)
            found[key] = list({id(part): part for part in parts}.values())
        return found

    def shakes(self, index: int) -> bool:
        """Whether a species has an acceleration that changes in time."""
        return any(d.acceleration and d.signals for d in self.drives if d.species == index)

    def births(self, index: int) -> InitialData | None:
        """All that the drives add to a species in unit time, in the mean over the run."""
        parts = [d.births for d in self.drives if d.species == index and d.births]
        return sum(parts[1:], parts[0]) if parts else None


@dataclass(frozen=True)
class Start:
    """Each species' f at the start, and its `typical` moments: with all that will be born.

    `collision_times` are those of each species with each partner, by their names.
    """

    initial: Sequence[InitialData]
    typical: Sequence[Moments]
    collision_times: Mapping[tuple[str, str], float]
