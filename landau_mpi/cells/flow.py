"""The paper's method, on particles that a host code gives."""

from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.schema import frame_for
from landau_mpi.cells.arguments import Arguments
from landau_mpi.cells.grouping import HostParticles, grouped
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.sorting import send_home
from landau_mpi.parallel.threads import single_threaded
from landau_mpi.physics.survey import survey_sample
from landau_mpi.problem.initial import InitialData, Sample
from landau_mpi.solvers.particle.building import integrator_of, scheme_of, species_of
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.search.regions import rebalance
from landau_mpi.solvers.particle.start.fixed_lattices import choose_lattices
from landau_mpi.solvers.particle.start.own_lattices import MOLLIFIER, first_lattice
from landau_mpi.solvers.particle.start.own_seeding import floors_of, own_particles
from landau_mpi.solvers.particle.start.seeding import seed
from landau_mpi.solvers.particle.state import State
from landau_mpi.solvers.particle.stepper import Stepper
from landau_mpi.stopwatch import Stopwatch


def flow_in_cells(particles: HostParticles, given: Arguments, strengths: Floats) -> Floats:
    """The new velocities, a cell at a time. `strengths` has a matrix for each, or one for all."""
    after = particles.velocities.copy()
    labels, bounds, members = grouped(particles, 1)
    for label, (start, stop) in zip(labels, bounds, strict=True):
        own, matrix = members[start:stop], strengths[label if len(strengths) > 1 else 0]
        after[own] = flow(Ranks(), HostParticles._make(x[own] for x in particles), given, matrix)
    return after


def flow(ranks: Ranks, particles: HostParticles, given: Arguments, strengths: Floats) -> Floats:
    """The new velocities in one cell, on which all ranks work."""
    members = [np.flatnonzero(particles.species == k) for k in range(len(strengths))]
    samples = [
        Sample(np.array(particles.velocities[own].T, order="C"), particles.weights[own])
        for own in members
    ]
    with single_threaded():
        solver, left = _solver(ranks, given, samples, strengths), given.duration
        while left > 1e-12 * given.duration:
            left -= solver.advance(left)
        after = np.empty(particles.velocities.shape)
        for own, moved in zip(members, solver.state.particles, strict=True):
            after[own] = send_home(ranks, moved.ids, moved.velocities, len(own)).T
        return after


def _solver(
    ranks: Ranks, given: Arguments, samples: Sequence[Sample], strengths: Floats
) -> Stepper:
    d, count = len(samples[0].velocities), len(samples)
    names = [f"species {k}" for k in range(count)] if count > 1 else ["the sample"]
    masses = dict(zip(names, np.ravel(given.mass).tolist(), strict=True))
    data = {
        name: InitialData(name, d, [], [one], [survey_sample(ranks, one.velocities, one.weights)])
        for name, one in zip(names, samples, strict=True)
    }
    order, frame = given.method.order or 4, frame_for(given.method, [given.grid])
    method = given.method.model_copy(update={"order": order, "frame": frame, "remap": "never"})
    grids, particles = dict.fromkeys(names, given.grid), []
    if frame == "fixed":
        for name, box in choose_lattices(ranks, grids, masses, data, order, unit=1.0).items():
            particles.append(
                rebalance(ranks, seed(ranks, name, masses[name], data[name], box, 0.0))
            )
    else:
        for name, floor in floors_of(masses, data).items():
            parts = data[name], None
            first = first_lattice(ranks, name, given.grid, parts, lambda _: None, order, MOLLIFIER)
            grids[name] = first.grid
            particles.append(
                own_particles(ranks, name, masses[name], parts, first, MOLLIFIER, floor)
            )
    species = [species_of(name, masses[name], grids[name], is_sampled=True) for name in names]
    scheme = scheme_of(method, d, given.gamma, species, has_field=False)
    model = Model(species, strengths, scheme)
    integrator = integrator_of(given.time, scheme, unit=1.0)
    return Stepper(ranks, model, integrator, Stopwatch(), State(0.0, particles))
