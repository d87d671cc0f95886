"""The first particles of a species in its own frame."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments, final_temperature, mixture
from landau_mpi.physics.survey import STRAY_DISTANCE
from landau_mpi.problem.initial import InitialData
from landau_mpi.solvers.particle.lattice.frames import Frame, squared_distances
from landau_mpi.solvers.particle.lattice.particles import Chart, Lattice, Particles
from landau_mpi.solvers.particle.score.own_frame import frame_of
from landau_mpi.solvers.particle.score.own_remap import (
    SOURCE_CUTOFF,
    particles_at,
    placed,
    with_moments,
)
from landau_mpi.solvers.particle.start.estimates import exact_moments, is_estimated
from landau_mpi.solvers.particle.start.fixed_lattices import lattice_of
from landau_mpi.solvers.particle.start.own_lattices import FirstLattice
from landau_mpi.solvers.particle.start.probing import FAINTEST, nodes_for
from landau_mpi.solvers.particle.start.seeding import seed

# A chart's floor is this share of the variance that the species would have at equilibrium, and
# never under the round-off of its drift.
_FLOOR, _ROUND_OFF = 1e-10, 1e-24
_SAMPLE_REACH = 6.0  # in thermal speeds
# More particles than this, far from the rest, are a population and not strays.
_MOST_STRAYS = 1024


def floors_of(masses: Mapping[str, float], data: Mapping[str, InitialData]) -> dict[str, float]:
    """The floor of each species' chart. Only given particles can have a singular covariance."""
    present = [name for name in masses if data[name].surveys]
    crowds = {name: mixture([s.crowd or s.moments for s in data[name].surveys]) for name in present}
    temperature = (
        final_temperature(list(crowds.values()), [masses[n] for n in present]) if present else 0
    )
    return {
        name: max(_FLOOR * temperature / mass, _ROUND_OFF * float((crowds[name].drift ** 2).sum()))
        if data[name].samples
        else 0.0
        for name, mass in masses.items()
    }


def own_particles(
    ranks: Ranks,
    name: str,
    mass: float,
    data: tuple[InitialData, InitialData | None],
    first: FirstLattice,
    mollifier: float,
    floor: float,
) -> Particles:
    """`data` is the start and the source. A species that starts empty gets its source's weights."""
    initial, grid, d = data[0], first.grid, data[0].dimension
    cutoff = grid.cutoff or 0.0
    if first.frame is not None:
        parts = [part for part in data if part and part.moments.density > 0]
        return placed(
            ranks, _on_frame(ranks, name, mass, parts, first.frame, mollifier, cutoff), first.frame
        )

    box = lattice_of(grid, d) if grid.cells else Lattice.stand_in(d)
    particles = seed(
        ranks, name, mass, initial, box, cutoff if initial.samples else min(cutoff, FAINTEST)
    )
    chart = Chart([], [], 0.0, floor, _strays(ranks, particles, initial))
    if grid.cells:
        lattice = Lattice((0.0,) * d, box.cells / 2, box.cells, box.epsilon / box.spacing**2)
        frame = Frame(np.array(box.center), np.eye(d) / box.spacing)
        particles = particles if initial.samples else _trimmed(ranks, particles, initial, cutoff)
        return placed(ranks, replace(particles, lattice=lattice, chart=chart), frame)
    assert grid.resolution is not None
    reach = math.ceil(_SAMPLE_REACH / grid.resolution)
    chart = replace(chart, matrix=(np.eye(d) / grid.resolution).tolist(), center=[0.0] * d)
    particles = replace(
        particles, lattice=Lattice((0.0,) * d, reach, 2 * reach, mollifier), chart=chart
    )
    return placed(ranks, particles, frame_of(ranks, particles))


def _on_frame(
    ranks: Ranks,
    name: str,
    mass: float,
    parts: list[InitialData],
    frame: Frame,
    epsilon: float,
    cutoff: float,
) -> Particles:
    nodes = nodes_for(ranks, name, frame, epsilon, parts, FAINTEST)
    moments = exact_moments(ranks, parts[0], nodes.velocities, nodes.weights[0])
    least = np.array([cutoff, SOURCE_CUTOFF])[: len(parts)] * ranks.max(
        nodes.weights.max(axis=1, initial=0.0)
    )
    kept = (nodes.weights > least[:, np.newaxis]).any(axis=0)
    arrays = {key: getattr(nodes, key)[..., kept] for key in ("numbers", "velocities", "weights")}
    particles = particles_at(ranks, name, mass, replace(nodes, **arrays), moments)
    if particles is None:
        raise InputError(f"too few nodes hold {name}: lower grid.resolution or grid.cutoff")
    return particles


def _trimmed(ranks: Ranks, particles: Particles, data: InitialData, cutoff: float) -> Particles:
    """Without the lightest particles, but with the moments that they gave."""
    weights = particles.weights
    rest = particles.take(np.flatnonzero(weights >= cutoff * ranks.max(weights.max(initial=0.0))))
    if not (ranks.sum(len(particles) - len(rest)) or is_estimated(data)):
        return particles
    moments = exact_moments(ranks, data, particles.velocities, weights)
    tilted = with_moments(ranks, rest.velocities, rest.weights, moments)
    return rest if tilted is None else replace(rest, weights=tilted)


def _strays(ranks: Ranks, particles: Particles, data: InitialData) -> tuple[int, ...]:
    """The ids of the few particles so far from the rest that they would set the frame."""
    crowd: Moments | None = data.surveys[0].crowd if len(data.surveys) == 1 else None
    if crowd is None:
        return ()
    squares = squared_distances(np.ascontiguousarray(particles.velocities), crowd.drift)
    ids = particles.ids[squares > STRAY_DISTANCE**2 * crowd.variances.sum()]
    if not crowd.variance > 0 or ranks.sum(len(ids)) > _MOST_STRAYS:
        return ()
    return tuple(sorted(np.concatenate(ranks.gather_all(ids)).tolist()))
