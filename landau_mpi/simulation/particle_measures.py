"""The diagnostics of particles whose scores and rates are known."""

import math
from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Particles
from landau_mpi.physics.moments import Moments, final_temperature
from landau_mpi.score.entropy import Entropy, Score


def dissipation(
    ranks: Ranks, species: Sequence[Particles], scores: Sequence[Score], rates: Sequence[Floats]
) -> float:
    """−Σ w F·dv/dt."""
    parts = zip(species, scores, rates, strict=True)
    mine = sum(np.einsum("ai,ai,i->", s.gradient, rate, p.weights) for p, s, rate in parts)
    return -float(ranks.sum(mine))


def equilibrium_entropy(
    entropy: Entropy, species: Sequence[Particles], moments: Sequence[Moments]
) -> float:
    """The regularised entropy of the Maxwellians with the same invariants."""
    temperature, total = final_temperature(moments, [p.mass for p in species]), 0.0
    for p, own in zip(species, moments, strict=True):
        shape = entropy.of_maxwellian(temperature / p.mass, p.lattice.epsilon, p.lattice.dimension)
        total += own.density * (math.log(own.density or 1.0) + shape)
    return total


def mass_outside_boxes(ranks: Ranks, species: Sequence[Particles]) -> float:
    mass = 0.0
    for p in species:
        low, high = p.lattice.box[..., np.newaxis]
        mass += p.mass * p.weights[((p.velocities < low) | (p.velocities > high)).any(0)].sum()
    return float(ranks.sum(mass))
