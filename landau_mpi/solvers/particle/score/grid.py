"""The paper's entropy, E = Σ_l h^d f_l log f_l, by quadrature on the lattice's nodes."""

import math
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Booleans, Floats
from landau_mpi.jit import kernel
from landau_mpi.jit.lanes import LANES, load, splat, store, total
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.particles import Particles
from landau_mpi.solvers.particle.score.density import (
    TERMS,
    Density,
    logarithms,
    make_stencils,
    spread,
)
from landau_mpi.solvers.particle.score.entropy import Score
from landau_mpi.solvers.particle.score.tiles import Tiling


@dataclass(frozen=True)
class GridEntropy:
    """F_i = Σ_l h^d ∇ψ(v_i − v_l) log f_l, with stencils cut at `tail` times their peak.

    With `follow`, the nodes are all that the stencils reach, and each stencil is normalised. Then
    Σ_l h^d f_l is the mass exactly, and F does not depend on the unit of f. Without it, the nodes
    are those of the box, and the formulas are the paper's to the letter.
    """

    ranks: Ranks
    order: int
    follow: bool
    tail: float

    def __call__(self, particles: Particles) -> Score:
        tiling, stencils = make_stencils(self.ranks, particles, self.order, self.tail, self.follow)
        density = spread(particles, tiling, stencils)
        logs, totals = self.quadrature(density, self.nodes(tiling))
        tiling.shared.hand_back(logs)
        sums = stencils[0].gather(particles.velocities, logs[0])
        for stencil, values in zip(stencils[1:], logs[1:], strict=True):
            sums += stencil.gather(particles.velocities, values)
        return self.score(particles, sums[:-1], sums[-1], density, totals)

    def of_maxwellian(self, variance: float, epsilon: float, dimension: int) -> float:
        logs = (
            coefficient * math.log(2 * math.pi * math.e * (variance + multiple * epsilon))
            for coefficient, multiple in TERMS[self.order]
        )
        return -dimension / 2 * sum(logs)

    def nodes(self, tiling: Tiling) -> Booleans:
        """The quadrature nodes that this rank owns; broadcasts to (tiles, 8^d)."""
        owned = tiling.shared.owned[:, np.newaxis]
        return owned if self.follow else owned & tiling.in_box()

    def quadrature(self, density: Density, nodes: Booleans) -> tuple[Floats, Floats]:
        """Each term's coefficient times log f at the nodes; and Σ h^d f log f and Σ h^d f."""
        logs, sums = density.tiling.zeros(len(density.terms)), np.zeros(2)
        nodes = np.ascontiguousarray(np.broadcast_to(nodes, logs.shape[1:]))
        for (coefficient, _), f, log in zip(TERMS[self.order], density.terms, logs, strict=True):
            sums += coefficient * _put_logarithms(f, nodes, coefficient, log).sum(axis=1)
        return logs, self.ranks.sum(sums) * density.tiling.lattice.cell_volume

    def score(
        self, particles: Particles, gradient: Floats, logs: Floats, density: Density, totals: Floats
    ) -> Score:
        entropy, on_nodes = map(float, totals)
        if self.follow:
            return Score(gradient, logs, entropy, entropy, density)
        spilled = max(0.0, float(self.ranks.sum(particles.weights.sum())) - on_nodes)
        return Score(gradient, logs, entropy, entropy - on_nodes, density, spilled)


@kernel
def _put_logarithms(f: Floats, nodes: Booleans, coefficient: float, logs: Floats) -> Floats:
    """Put c log f on the nodes, among the zeros of `logs`. By tile, return Σ f log f and Σ f."""
    sums, size = np.zeros((2, len(f))), f.shape[1]
    counted = np.empty(size)
    for tile in range(len(f)):
        for k in range(size):
            counted[k] = nodes[tile, k]
        if not counted.sum():
            continue
        entropy = mass = splat(0.0)
        for k in range(0, size, LANES):
            values = load(f, tile * size + k)
            found = load(counted, k) * logarithms(values)
            store(logs, tile * size + k, coefficient * found)
            entropy, mass = entropy + values * found, mass + values * load(counted, k)
        sums[0, tile], sums[1, tile] = total(entropy), total(mass)
    return sums
