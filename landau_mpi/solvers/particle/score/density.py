"""The mollified density of a species at lattice nodes, and how its order of accuracy is raised."""

from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import inlined
from landau_mpi.jit.functions import LOG2_E, log2
from landau_mpi.jit.lanes import Lanes, if_less
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles
from landau_mpi.solvers.particle.score.gaussian import stencil_width
from landau_mpi.solvers.particle.score.stencil import Stencil
from landau_mpi.solvers.particle.score.tiles import Tiling

# By order: the terms (coefficient, multiple of ε) of the entropy. The bias of E_ε is linear in ε,
# so 2 E_ε − E_2ε is free of it, and a third term takes out the part in ε².
TERMS = {
    2: ((1.0, 1.0),),
    4: ((2.0, 1.0), (-1.0, 2.0)),
    6: ((3.0, 1.0), (-3.0, 2.0), (1.0, 3.0)),
}

# A Gaussian cut at this share of its peak is exact to about 1e-12.
FULL_TAIL = 2.5e-13

# Stands in for a density that underflows, to keep its logarithm finite.
SMALLEST_DENSITY = 1e-300


@inlined
def logarithms(f: Lanes) -> Lanes:
    return log2(if_less(f, SMALLEST_DENSITY, SMALLEST_DENSITY, f)) * (1 / LOG2_E)


@dataclass(frozen=True)
class Density:
    """f_ε and its wider fellows: (terms, tiles, 8^d), complete on the tiles that this rank owns."""

    tiling: Tiling
    terms: Floats

    def estimate(self) -> Floats:
        """f_ε or, past order 2, f_ε²/f_2ε, which unlike 2f_ε − f_2ε is positive."""
        if len(self.terms) == 1:
            return self.terms[0]  # type: ignore[no-any-return]
        narrow, wide = self.terms[:2]
        return narrow * (narrow / np.maximum(wide, SMALLEST_DENSITY))  # type: ignore[no-any-return]

    def box_planes(self) -> Floats:
        """The estimate on this rank's planes of the lattice's box."""
        return self.tiling.box_planes(self.estimate())


def stencil_widths(lattice: Lattice, order: int, tail: float) -> list[int]:
    variances = (multiple * lattice.epsilon for _, multiple in TERMS[order])
    return [stencil_width(variance, lattice.spacing, tail) for variance in variances]


def make_stencils(
    ranks: Ranks, particles: Particles, order: int, tail: float, normalised: bool
) -> tuple[Tiling, list[Stencil]]:
    """A stencil for each term of the entropy, and the tiles that they share."""
    lattice = particles.lattice
    widths = stencil_widths(lattice, order, tail)
    tiling = Tiling(ranks, lattice, particles.velocities, widths[-1])
    return tiling, [
        Stencil(tiling, multiple * lattice.epsilon, width, normalised)
        for (_, multiple), width in zip(TERMS[order], widths, strict=True)
    ]


def spread(particles: Particles, tiling: Tiling, stencils: list[Stencil]) -> Density:
    terms = tiling.zeros(len(stencils))
    for stencil, term in zip(stencils, terms, strict=True):
        stencil.spread(particles.velocities, particles.weights, term)
    tiling.shared.add_up(terms)
    return Density(tiling, terms)


def density_of(ranks: Ranks, particles: Particles, order: int) -> Density:
    """The density at the nodes of the particles' lattice, wherever there is mass."""
    return spread(particles, *make_stencils(ranks, particles, order, FULL_TAIL, normalised=False))
