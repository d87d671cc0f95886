"""The scales between a case's units and the particle solver's numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from landau_mpi.physics.box import Box
from landau_mpi.physics.moments import Moments, final_temperature
from landau_mpi.problem.problem import Problem
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles


@dataclass(frozen=True)
class Units:
    """What the solver's 1 is in the case's units: powers of two, so that scaling loses no bit."""

    velocity: float = 1.0
    density: float = 1.0
    mass: float = 1.0
    time: float = 1.0

    def strength(self, gamma: float) -> float:
        return float(self.mass**2 / (self.density * self.time * self.velocity**gamma))

    @property
    def energy(self) -> float:
        """In unit volume."""
        return self.mass * self.density * self.velocity**2

    def phase_density(self, dimension: int) -> float:
        """The unit of f."""
        return self.density / self.velocity**dimension

    def scale_box(self, box: Box) -> Box:
        center = tuple(value / self.velocity for value in box.center)
        return Box(center, box.half_width / self.velocity, box.cells)

    def scale_lattice(self, lattice: Lattice) -> Lattice:
        box = self.scale_box(lattice)
        return Lattice(box.center, box.half_width, box.cells, lattice.epsilon / self.velocity**2)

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


def choose_units(problem: Problem, moments: Sequence[Moments]) -> Units:
    """Scales that bring a problem to order one."""
    masses = problem.masses
    speed = math.sqrt(final_temperature(moments, masses) / min(masses))
    scales = (speed, sum(species.density for species in moments), min(masses))
    units = Units(*map(_power_of_two, scales))
    rate = problem.strengths.max() / units.strength(problem.gamma)
    return replace(units, time=1 / _power_of_two(rate))


def _power_of_two(value: float) -> float:
    return 2.0 ** round(math.log2(value)) if value > 0 else 1.0
