"""One collision step for a host code, such as a particle-in-cell code."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from landau_mpi.arrays import Floats
from landau_mpi.case.schema import frame_for
from landau_mpi.cells.arguments import Arguments, checked_arguments, checked_sample, checked_species
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks, ranks_of
from landau_mpi.parallel.sorting import send_home
from landau_mpi.parallel.threads import single_threaded
from landau_mpi.physics.survey import survey_sample
from landau_mpi.problem.initial import InitialData, Sample
from landau_mpi.solvers.particle.building import integrator_of, scheme_of, species_of
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.search.regions import rebalance
from landau_mpi.solvers.particle.start.fixed_lattices import choose_lattices
from landau_mpi.solvers.particle.start.noise import choose_order
from landau_mpi.solvers.particle.start.own_lattices import MOLLIFIER, first_lattice
from landau_mpi.solvers.particle.start.own_seeding import floors_of, own_particles
from landau_mpi.solvers.particle.start.seeding import seed
from landau_mpi.solvers.particle.state import State
from landau_mpi.solvers.particle.stepper import Stepper
from landau_mpi.stopwatch import Stopwatch


def collide(
    velocities: ArrayLike,
    weights: ArrayLike,
    duration: float,
    gamma: float = -3.0,
    strength: ArrayLike = 1.0,
    *,
    mass: ArrayLike = 1.0,
    species: ArrayLike | None = None,
    comm: Any = None,
    options: dict[str, Any] | None = None,
) -> Floats:
    """The velocities of particles after they have collided for a while.

    Momentum and energy are conserved to round-off, and the inputs are not changed. Any consistent
    units will do; those in brackets are SI's.

    Args:
        velocities: an (N, 2) or (N, 3) array [m/s].
        weights: one number, or one for each particle. They add up to the number density [m⁻³].
        duration: how long the particles collide [s].
        gamma: γ in the kernel B |z|^γ (|z|² I − z⊗z); −3 is Coulomb's law.
        strength: B, which for Coulomb's law is q² q′² lnΛ/(8π ε₀²) [kg² m⁶/s⁴]. With several
            species, one number for all pairs or their symmetric matrix.
        mass: of one physical particle [kg]; with several species, one for each.
        species: for each particle, the index of its species in `mass` and `strength`.
        comm: an mpi4py communicator. Each rank then gives its own particles and gets them back.
            Without one, MPI is not touched.
        options: dotted keys of a case file, like {"time.tolerance": 1e-3}.

    Returns:
        The new (N, d) velocities [m/s], in the order given.
    """
    ranks = Ranks() if comm is None else ranks_of(comm)
    with ranks.together():
        sample = checked_sample(velocities, weights)
        dimension, count = sample.velocities.shape
        given = checked_arguments(dimension, duration, gamma, strength, mass, options or {})
        index = checked_species(species, count, np.size(given.mass))
    if any(other != (dimension, given) for other in ranks.gather_all((dimension, given))):
        raise InputError(
            "all ranks must give the same dimension, duration, gamma, strength and mass"
        )
    members = [np.flatnonzero(index == k) for k in range(np.size(given.mass))]
    with single_threaded():
        samples = [
            Sample(sample.velocities.take(own, axis=1), sample.weights[own]) for own in members
        ]
        solver, left = _solver(ranks, given, samples), given.duration
        while left > 1e-12 * given.duration:
            left -= solver.advance(left)
        after = np.empty((count, dimension))
        for own, particles in zip(members, solver.state.particles, strict=True):
            after[own] = send_home(ranks, particles.ids, particles.velocities, len(own)).T
        return after


def _solver(ranks: Ranks, given: Arguments, samples: Sequence[Sample]) -> Stepper:
    d, count = len(samples[0].velocities), len(samples)
    names = [f"species {k}" for k in range(count)] if count > 1 else ["the sample"]
    masses = dict(zip(names, np.ravel(given.mass).tolist(), strict=True))
    data = {
        name: InitialData(name, d, [], [one], [survey_sample(ranks, one.velocities, one.weights)])
        for name, one in zip(names, samples, strict=True)
    }
    order, frame = choose_order(ranks, given.method, data), frame_for(given.method, [given.grid])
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
    model = Model(species, np.zeros((count, count)) + given.strength, scheme)
    integrator = integrator_of(given.time, scheme, unit=1.0)
    return Stepper(ranks, model, integrator, Stopwatch(), State(0.0, particles))
