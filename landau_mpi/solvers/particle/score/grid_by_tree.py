"""The grid entropy with its Gaussian sums done by the treecode, as in the paper's Appendix B."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from landau_mpi.solvers.particle.lattice.particles import Particles
from landau_mpi.solvers.particle.score.density import TERMS, Density, stencil_widths
from landau_mpi.solvers.particle.score.entropy import Score
from landau_mpi.solvers.particle.score.gaussian_tree import gaussian_tree_sum
from landau_mpi.solvers.particle.score.grid import GridEntropy
from landau_mpi.solvers.particle.score.tiles import Tiling
from landau_mpi.solvers.particle.search.tree import TreeSettings


@dataclass(frozen=True)
class TreeGridEntropy(GridEntropy):
    settings: TreeSettings

    def __call__(self, particles: Particles) -> Score:
        lattice, velocities = particles.lattice, particles.velocities
        width = stencil_widths(lattice, self.order, self.tail)[-1]
        tiling = Tiling(self.ranks, lattice, velocities, width)
        density = Density(tiling, tiling.zeros(len(TERMS[self.order])))
        chosen = np.broadcast_to(self.nodes(tiling), density.terms.shape[1:])
        nodes = tiling.nodes(chosen)
        gaussian_sums = [
            partial(gaussian_tree_sum, self.ranks, self.settings, multiple * lattice.epsilon)
            for _, multiple in TERMS[self.order]
        ]
        for gaussian_sum, f in zip(gaussian_sums, density.terms, strict=True):
            f[chosen] = gaussian_sum(nodes, velocities, particles.weights, False)

        logs, totals = self.quadrature(density, chosen)
        gradient, log_density = np.zeros_like(velocities), np.zeros(len(particles))
        for gaussian_sum, log, (coefficient, _) in zip(
            gaussian_sums, logs, TERMS[self.order], strict=True
        ):
            # These Gaussians are not normalised, so the gradient of f log f needs its "+ 1".
            charges = lattice.cell_volume * log[chosen]
            one = lattice.cell_volume * coefficient * self.follow
            gradient += gaussian_sum(velocities, nodes, charges + one, True)
            log_density += gaussian_sum(velocities, nodes, charges, False)
        return self.score(particles, gradient, log_density, density, totals)
