"""The edges of what particles can stand for: at rest, drained, escaped or too narrow."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from landau_mpi.errors import RunError
from landau_mpi.jit.scatter import noise
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.particle.lattice.frames import squared_lengths
from landau_mpi.solvers.particle.lattice.particles import Particles
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.score.own_frame import frame_of, whitening_of
from landau_mpi.solvers.particle.state import EMPTY, State

# The variance that a species is given along a direction where it has none, in its chart's floors.
_SEED_FLOORS = 100.0
# Of the heaviest weight: too little to change any sum.
_DRAINED = 1e-17
# A particle has escaped if it has under this share of the heaviest weight, and lies so many times
# as far from the centre as it began, and so many nodes more.
_WEIGHTLESS, _ESCAPE, _ESCAPE_NODES = 1e-6, 1.25, 3


def with_some_width(ranks: Ranks, particles: Particles) -> Particles:
    """The particles, stirred a little along any direction in which they all coincide.

    A flow cannot part particles that coincide, so without this such a direction would never heat.
    """
    if particles.chart is None or not particles.chart.floor:
        return particles
    whitening, seed = whitening_of(ranks, particles), _SEED_FLOORS * particles.chart.floor
    axes = whitening.axes[:, whitening.widths**2 < seed / 2]
    if not (axes.size and whitening.density > 0):
        return particles
    stir = math.sqrt(seed) * axes @ axes.T @ noise(particles.ids, len(axes))
    stir -= ranks.sum(stir @ particles.weights)[:, np.newaxis] / ranks.sum(particles.weights.sum())
    return replace(particles, velocities=particles.velocities + stir)


def without_drained(
    ranks: Ranks, model: Model, state: State, moments: Sequence[Moments]
) -> State | None:
    """The state without the particles that losses have emptied; None if there are none.

    Beside particles with weight, those without would be flung far away.
    """
    particles = list(state.particles)
    for index, (species, p) in enumerate(zip(model.species, state.particles, strict=True)):
        if not species.has_losses:
            continue
        is_kept = p.weights >= _DRAINED * ranks.max(p.weights.max(initial=0.0))
        is_kept &= bool(species.source) or moments[index].density >= EMPTY
        if ranks.max(not is_kept.all()):
            particles[index] = p.take(np.flatnonzero(is_kept))
    is_same = all(new is old for new, old in zip(particles, state.particles, strict=True))
    return None if is_same else replace(state, particles=particles)


def without_escaped(ranks: Ranks, particles: Particles) -> Particles:
    """Without almost weightless particles that were flung outwards; the rest take their weight.

    Where diffusion grows with speed, steps are not stable for them, and a few would swell every
    grid. Ids are the numbers of the nodes that particles began on, but for a multiple of all.
    """
    weights, lattice = particles.weights, particles.lattice
    now = frame_of(ranks, particles).positions(particles.velocities)
    first = lattice.nodes(particles.ids % lattice.cells**lattice.dimension)
    is_lost = (
        squared_lengths(now) > (_ESCAPE * np.sqrt(squared_lengths(first)) + _ESCAPE_NODES) ** 2
    )
    is_lost &= weights < _WEIGHTLESS * ranks.max(weights.max(initial=0.0))
    count, lost, density = ranks.sum([is_lost.sum(), weights @ is_lost, weights.sum()])
    if not count:
        return particles
    rest = particles.take(np.flatnonzero(~is_lost))
    return replace(rest, weights=rest.weights * (density / (density - lost)))


def require_wide_enough(model: Model, state: State, moments: Sequence[Moments]) -> None:
    """In a fixed frame, a species narrower than its mollifier takes the wrong temperature."""
    for index, (p, own) in enumerate(zip(state.particles, moments, strict=True)):
        partners = (b for b, other in enumerate(moments) if b != index and other.density > 0)
        has_partner = any(model.strengths[index, b] for b in partners)
        is_fixed = model.species[index].is_kinetic and p.chart is None
        if is_fixed and has_partner and own.density > 0 and own.variance < p.lattice.epsilon:
            raise RunError(
                f"{p.name} is narrower than its mollifier (T/m is "
                f"{own.variance / p.lattice.epsilon:.2g} times grid.epsilon), so its temperature "
                'would go wrong. Use method.frame = "own", or a finer lattice'
            )
