"""A source. Its births add to the weights of the particles that are there, so none are made."""

import math
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.parallel.lockstep import by_itself
from landau_mpi.physics.moments import Moments, moments_of
from landau_mpi.solvers.particle.lattice.frames import squared_lengths, weighted_products
from landau_mpi.solvers.particle.score.compact import CompactScore
from landau_mpi.solvers.particle.score.occupied import Distribution
from landau_mpi.solvers.particle.species import Source
from landau_mpi.solvers.particle.state import Parts
from landau_mpi.solvers.particle.terms.term import Stage

# Volumes are made good by a fit, so a short stencil will do.
_STENCIL_TAIL = 3e-3


@dataclass(frozen=True)
class Births:
    """dw_i/dt = S(v_i) V_i, where V_i is one over the number of particles in unit volume."""

    index: int
    source: Source
    changes = "births"

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        """The births are tilted to the source's own density, momentum and energy."""
        ranks, (f, wanted) = stage.ranks, self._now(stage)
        if not wanted.density:
            return
        v, births = stage.state.particles[self.index].velocities, self.by_volume(stage, f)
        basis = np.ones((len(v) + 2, len(births)))
        y = np.subtract(v, wanted.drift[:, np.newaxis], out=basis[1:-1])
        y *= 1 / math.sqrt(wanted.variance)
        basis[-1] = squared_lengths(y) - len(y)
        overlaps = ranks.sum(weighted_products(basis, basis, births))
        if not overlaps[0, 0] > 0:
            raise RunError("the particles have all left a source; it needs remaps")
        tilt = np.linalg.lstsq(overlaps, np.eye(len(basis))[0])[0]
        births *= np.maximum(tilt @ basis, 0.0)
        rates.births(self.index)[:] += births * (wanted.density / ranks.sum(births.sum()))

    def by_volume(self, stage: Stage, f: Distribution) -> Floats:
        """S V. Its sum is the source's density only if the particles cover the source."""
        particles, frame = stage.state.particles[self.index], stage.frames[self.index]
        v = particles.velocities
        if self.index not in stage.volumes:
            counted = particles.moved(frame.positions(v), np.ones(v.shape[1]))
            steps = CompactScore(stage.ranks, 2, _STENCIL_TAIL).steps(counted)
            crowding = by_itself(stage.ranks, steps)[-1]
            stage.volumes[self.index] = frame.cell_volumes(v) * np.exp(-crowding)
        with stage.ranks.together():
            return f(v) * stage.volumes[self.index]

    def _now(self, stage: Stage) -> tuple[Distribution, Moments]:
        source, nodes = self.source, self.source.probes
        if not (in_time := source.in_time):
            return source.f, source.moments
        with stage.ranks.together():
            weights = in_time(nodes.velocities, stage.state.time) * nodes.volumes
        moments = moments_of(stage.ranks, np.ascontiguousarray(nodes.velocities), weights)
        return lambda v: in_time(v, stage.state.time), moments
