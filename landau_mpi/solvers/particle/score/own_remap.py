"""Fresh particles in a frame of the species' own, with the same f and the same moments."""

from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import covariance_of
from landau_mpi.solvers.particle.lattice.frames import Frame
from landau_mpi.solvers.particle.lattice.particles import Particles
from landau_mpi.solvers.particle.score.nodal import NodalDensity
from landau_mpi.solvers.particle.score.occupied import Distribution, Nodes, occupied_nodes
from landau_mpi.solvers.particle.score.own_frame import charted
from landau_mpi.solvers.particle.score.remap import LEAST_CUTOFF
from landau_mpi.solvers.particle.score.tilt import tilted
from landau_mpi.solvers.particle.search.regions import rebalance

# Nodes that only a source needs: where it is above this share of its peak, they get a trace of it.
SOURCE_CUTOFF, _TRACE = 1e-6, 1e-9
_RADIAL_POWERS = (-1, 1, 3, 4, 6)


def own_remap(
    ranks: Ranks,
    particles: Particles,
    frames: tuple[Frame, Frame],
    cutoff: float,
    source: tuple[Distribution, Floats] | None = None,
) -> Particles:
    """From the first of `frames` to the second. If that fails, the particles come back as they are.

    `source` is its f, and velocities that outline it. It gets nodes, for its births to go to.
    """
    cutoff, (old, new) = max(cutoff, LEAST_CUTOFF), frames
    is_heavy = particles.weights > cutoff * ranks.max(particles.weights.max(initial=0.0)) / 100
    outline = particles.velocities[:, is_heavy]
    wanted: list[Distribution] = [NodalDensity(ranks, particles, old, sharp=True)]
    if source:
        wanted, outline = [*wanted, source[0]], np.hstack([outline, source[1]])
    cutoffs = [cutoff, SOURCE_CUTOFF][: len(wanted)]
    nodes = occupied_nodes(ranks, new, particles.lattice.epsilon, outline, wanted, cutoffs)
    # Ids stay the nodes' numbers, but for a multiple of their count, so neighbours can be found.
    count = nodes.lattice.cells**nodes.lattice.dimension
    first_id = (ranks.max(particles.ids.max(initial=-1)) // count + 1) * count
    moments = covariance_of(ranks, particles.velocities, particles.weights)
    more = _radial_moments(ranks, particles, new, nodes.velocities) if new.grading else []
    # The last of these are given up first, if no tilt can keep them all.
    for kept in range(len(more), -1, -1):
        arguments = particles.name, particles.mass, nodes, moments, first_id, more[:kept]
        if (fresh := particles_at(ranks, *arguments)) is not None:
            return placed(ranks, fresh, new)
    return particles


def _radial_moments(ranks: Ranks, old: Particles, frame: Frame, nodes: Floats) -> list[Floats]:
    """Functions of the speed at the nodes, less their means over the old particles.

    A remap blurs the outer edge of a graded f a little, and always the same way. Over thirty remaps
    that leaves a slowing shell's last energy 19% off without these moments, and 0.2% with them.
    """
    before, after = (frame.local_spacings(v) / frame.spacing for v in (old.velocities, nodes))
    powers = [(before**power, after**power) for power in _RADIAL_POWERS]
    density, *sums = ranks.sum([old.weights.sum(), *(old.weights @ was for was, _ in powers)])
    return [now * (density / total) - 1 for (_, now), total in zip(powers, sums, strict=True)]


def particles_at(
    ranks: Ranks,
    name: str,
    mass: float,
    nodes: Nodes,
    moments: tuple[float, Floats, Floats],
    first_id: int = 0,
    more: Sequence[Floats] = (),
) -> Particles | None:
    """Particles with the nodes' first weights, tilted to a density, mean and covariance."""
    totals = ranks.sum(nodes.weights.sum(axis=1))
    if not totals.min() > 0:
        return None
    shares = nodes.weights / totals[:, np.newaxis]
    weights = shares[0] + _TRACE * shares[1:].sum(0)
    tilted_weights = with_moments(ranks, nodes.velocities, weights, moments, more)
    if tilted_weights is None:
        return None
    arrays = nodes.velocities, tilted_weights, first_id + nodes.numbers
    return Particles(name, mass, nodes.lattice, *arrays)


def with_moments(
    ranks: Ranks,
    velocities: Floats,
    weights: Floats,
    moments: tuple[float, Floats, Floats],
    more: Sequence[Floats] = (),
) -> Floats | None:
    """The weights, tilted to a density, mean and covariance; None if they cannot be."""
    density, mean, covariance = moments
    variances, axes = np.linalg.eigh(covariance)
    if not variances.min() > 0:
        return None
    y = (axes / np.sqrt(variances)).T @ (velocities - mean[:, np.newaxis])
    shares = tilted(ranks, y, weights, mixed=True, more=more)
    return None if shares is None else density * shares


def placed(ranks: Ranks, particles: Particles, frame: Frame) -> Particles:
    """Particles in a frame that will follow them, in even shares among the ranks."""
    return rebalance(ranks, charted(ranks, particles, frame), frame.positions(particles.velocities))
