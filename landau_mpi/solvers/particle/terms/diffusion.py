"""A diffusion in velocity. Its flux −D∇f is f times the velocity −D F, where F is the score."""

from dataclasses import dataclass

from landau_mpi.errors import RunError
from landau_mpi.problem.drives.drive import Drive, Plasma
from landau_mpi.solvers.particle.lattice.frames import weighted_dot
from landau_mpi.solvers.particle.scales import Units
from landau_mpi.solvers.particle.state import EMPTY, Parts
from landau_mpi.solvers.particle.terms.term import Stage


@dataclass(frozen=True)
class Diffusion:
    drive: Drive
    units: Units
    gamma: float
    changes = "spread"

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        drive, units, index = self.drive, self.units, self.drive.species
        assert drive.diffusion
        p, time = stage.state.particles[index], stage.state.time * units.time
        moments = [*map(units.inverse().scale_moments, stage.moments)]
        plasma = Plasma(moments, stage.strengths * units.strength(self.gamma))
        with stage.ranks.together():
            diagonal = drive.diffusion(p.velocities * units.velocity, time, plasma)
        diagonal = diagonal * (units.time / units.velocity**2)
        flow = -diagonal * stage.scores[index]
        mine = weighted_dot(p.velocities, flow, p.weights), (diagonal @ p.weights).sum()
        absorbed, gross = p.mass * stage.ranks.sum(mine)
        factor, own, unit = 1.0, stage.moments[index], units.energy / units.time
        if drive.power:
            energy = own.energy(p.mass) * units.energy * (own.density >= EMPTY)
            factor, shortfall = drive.power.factor(time, absorbed * unit, gross * unit, energy)
            if shortfall:
                raise RunError(shortfall)
        rates.velocities[index] += factor * flow
        rates.absorbed[index] += factor * absorbed
