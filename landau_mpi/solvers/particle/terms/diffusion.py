"""A diffusion in velocity. Its flux −D∇f is f times the velocity −D F, where F is the score."""

from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.problem.drives.drive import Drive, Plasma
from landau_mpi.solvers.particle.lattice.frames import weighted_dot
from landau_mpi.solvers.particle.scales import Units
from landau_mpi.solvers.particle.state import EMPTY, Parts
from landau_mpi.solvers.particle.terms.term import Stage

# Waves with over this share of their action at sharp edges gave currents that were 5% to 50% off.
_EDGY = 0.25


@dataclass(frozen=True)
class Diffusion:
    drive: Drive
    units: Units
    gamma: float
    changes = "spread"

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        drive, units, index = self.drive, self.units, self.drive.species
        p, time = stage.state.particles[index], stage.state.time * units.time
        diagonal = self._at(stage, p.velocities)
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

    def require_smooth(self, stage: Stage) -> None:
        """Little of ∫ f F² tr D may lie where D changes tenfold in a cell, and f has a kink."""
        index = self.drive.species
        p, scores = stage.state.particles[index], stage.scores[index]
        slopes = np.linalg.norm(scores, axis=0) + 1e-300
        # Over half a spacing, so that an edge is seen even if it lies midway between the nodes.
        across = scores / slopes * (0.6 * stage.frames[index].local_spacings(p.velocities))
        ends = [self._at(stage, p.velocities + x).sum(axis=0) for x in (across, -across)]
        amounts = p.weights * slopes**2 * sum(ends)
        is_edge = np.maximum(ends[0], ends[1]) > 10 * np.minimum(ends[0], ends[1])
        at_edges, whole = stage.ranks.sum([amounts @ is_edge, amounts.sum()])
        if at_edges > _EDGY * whole:
            raise RunError(
                f"the particles cannot follow {self.drive.key}: {at_edges / whole:.0%} of its "
                "action is where it changes tenfold within a spacing. Use method.solver = "
                '"axisymmetric" if the case has an axis; otherwise widen its edges, or lower '
                "grid.resolution"
            )

    def _at(self, stage: Stage, velocities: Floats) -> Floats:
        units, diffusion = self.units, self.drive.diffusion
        assert diffusion
        moments = [*map(units.inverse().scale_moments, stage.moments)]
        plasma = Plasma(moments, stage.strengths * units.strength(self.gamma))
        with stage.ranks.together():
            diagonal = diffusion(velocities * units.velocity, stage.state.time * units.time, plasma)
        return diagonal * (units.time / units.velocity**2)
