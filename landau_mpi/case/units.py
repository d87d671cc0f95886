"""The scales between a case's units and the solver's numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from landau_mpi.arrays import Floats
from landau_mpi.case.schema import CaseFile, SpeciesTable
from landau_mpi.physics.moments import Moments, final_temperature
from landau_mpi.physics.plasma import ELECTRON_VOLT, ELEMENTARY_CHARGE, NAMED_MASSES
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles


def mass_of(species: SpeciesTable) -> float:
    return NAMED_MASSES[species.mass] if isinstance(species.mass, str) else species.mass


def charge_of(case: CaseFile, species: SpeciesTable) -> float:
    """The charge, in coulombs if the case is in SI."""
    return species.charge * (ELEMENTARY_CHARGE if case.units == "SI" else 1.0)


def temperature_unit(case: CaseFile) -> float:
    """The energy that a temperature of 1 stands for."""
    return ELECTRON_VOLT if case.units == "SI" else 1.0


@dataclass(frozen=True)
class Units:
    """What the solver's 1 is in the case's units: powers of two, so that scaling loses no bit."""

    velocity: float = 1.0
    density: float = 1.0
    mass: float = 1.0
    time: float = 1.0

    def strength(self, gamma: float) -> float:
        return float(self.mass**2 / (self.density * self.time * self.velocity**gamma))

    def phase_density(self, dimension: int) -> float:
        """The unit of f."""
        return self.density / self.velocity**dimension

    def scale_lattice(self, lattice: Lattice) -> Lattice:
        center = tuple(value / self.velocity for value in lattice.center)
        half_width, epsilon = lattice.half_width / self.velocity, lattice.epsilon / self.velocity**2
        return Lattice(center, half_width, lattice.cells, epsilon)

    def inverse(self) -> "Units":
        """The units whose scaling undoes this one's."""
        return Units(1 / self.velocity, 1 / self.density, 1 / self.mass, 1 / self.time)

    def scale_moments(self, moments: Moments) -> Moments:
        drift, variances = moments.drift / self.velocity, moments.variances / self.velocity**2
        return Moments(moments.density / self.density, drift, variances)

    def scale_particles(self, particles: Particles) -> Particles:
        """A lattice in an own frame has no unit."""
        chart = particles.chart
        return replace(
            particles,
            mass=particles.mass / self.mass,
            lattice=particles.lattice if chart else self.scale_lattice(particles.lattice),
            chart=chart and replace(chart, floor=chart.floor / self.velocity**2),
            velocities=particles.velocities / self.velocity,
            weights=particles.weights / self.density,
        )


def choose_units(case: CaseFile, moments: Sequence[Moments], strengths: Floats) -> Units:
    """Scales that bring an SI case to order one. A case without units stays as it is."""
    if case.units != "SI":
        return Units()
    masses = [mass_of(species) for species in case.species.values()]
    speed = math.sqrt(final_temperature(moments, masses) / min(masses))
    scales = (speed, sum(species.density for species in moments), min(masses))
    units = Units(*map(_power_of_two, scales))
    rate = strengths.max() / units.strength(case.collisions.gamma)
    return replace(units, time=1 / _power_of_two(rate))


def _power_of_two(value: float) -> float:
    return 2.0 ** round(math.log2(value)) if value > 0 else 1.0
