"""The paper's grid-free entropy, Ẽ = Σ_i w_i log f_i with f_i = Σ_j w_j ψ(v_i − v_j).

Its gradient is F_i = ∇f_i / f_i + Σ_j (w_j / f_j) ∇ψ(v_i − v_j).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import kernel
from landau_mpi.jit.functions import LOG2_E, exp2
from landau_mpi.jit.lanes import LANES, if_less, load, splat, total
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.particles import Particles
from landau_mpi.solvers.particle.score.density import SMALLEST_DENSITY, TERMS
from landau_mpi.solvers.particle.score.entropy import Score
from landau_mpi.solvers.particle.search.cells import Neighbours, load_run


@dataclass(frozen=True)
class ParticleEntropy:
    """As accurate as a grid stencil cut at `tail` times its peak. Neighbours are in cell lists."""

    ranks: Ranks
    order: int
    tail: float

    def __call__(self, particles: Particles) -> Score:
        gradient, log_density = np.zeros_like(particles.velocities), np.zeros(len(particles))
        for coefficient, multiple in TERMS[self.order]:
            term, log = self._term(particles, multiple * particles.lattice.epsilon)
            gradient += coefficient * term
            log_density += coefficient * log
        entropy = float(self.ranks.sum((particles.weights * log_density).sum()))
        return Score(gradient, log_density, entropy, entropy)

    def of_maxwellian(self, variance: float, epsilon: float, dimension: int) -> float:
        entropy = 0.0
        for coefficient, multiple in TERMS[self.order]:
            widened = variance + multiple * epsilon
            entropy -= coefficient * (math.log(2 * math.pi * widened) + variance / widened)
        return dimension / 2 * entropy

    def _term(self, particles: Particles, epsilon: float) -> tuple[Floats, Floats]:
        v, weights, d = particles.velocities, particles.weights, len(particles.velocities)
        # Nothing makes up for what is cut from these Gaussians, so they reach further.
        radius = math.sqrt(-2 * epsilon * math.log(self.tail / 100))
        near = Neighbours(self.ranks, v, v, particles.lattice.origin, radius)

        def gaussian_sum(charges: Floats) -> Floats:
            sums = np.empty((d + 1, len(weights)))
            _gaussian_kernel(d)(v, near.fetch(*v, charges), sums, *near.cells, epsilon, radius)
            return sums / math.sqrt(2 * math.pi * epsilon) ** d

        first = gaussian_sum(weights)
        f = np.maximum(first[-1], SMALLEST_DENSITY)
        return first[:-1] / f + gaussian_sum(weights / f)[:-1], np.log(f)


@cache
def _gaussian_kernel(d: int) -> Callable[..., None]:
    @kernel
    def gaussians(
        v: Floats,
        sources: Floats,
        sums: Floats,
        order: Integers,
        bounds: Integers,
        runs: Integers,
        epsilon: float,
        radius: float,
    ) -> None:
        """Σ_j q_j g(v_i − v_j) and its gradient; g ends as smoothly as the grid's stencil does."""
        a, stride = 0.5 / epsilon, sources.shape[1]
        end = math.exp(-a * radius * radius)
        for cell in range(len(runs)):
            for i in order[bounds[cell] : bounds[cell + 1]]:
                value = slope_x = slope_y = slope_z = splat(0.0)
                for run in range(runs.shape[1]):
                    stop = runs[cell, run, 1]
                    for j in range(runs[cell, run, 0], stop, LANES):
                        x, y = v[0, i] - load(sources, j), v[1, i] - load(sources, stride + j)
                        z = v[d - 1, i] - load(sources, (d - 1) * stride + j)
                        r2 = x * x + y * y + z * z if d == 3 else x * x + y * y
                        room = radius * radius - r2
                        charge = if_less(room, 0.0, 0.0, load_run(sources, d, j, stop))
                        slope = charge * (exp2(r2 * (-a * LOG2_E)) - end)
                        value += slope - charge * (end * a) * room
                        slope_x += slope * x
                        slope_y += slope * y
                        slope_z += slope * z
                sums[d - 1, i] = -2 * a * total(slope_z)
                sums[0, i], sums[1, i] = -2 * a * total(slope_x), -2 * a * total(slope_y)
                sums[d, i] = total(value)

    return gaussians
