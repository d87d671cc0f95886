"""The state that a run starts from, in the solver's units."""

from dataclasses import replace

from landau_mpi.case.units import mass_of
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.particle.search.regions import rebalance
from landau_mpi.solvers.particle.start.fixed_lattices import lattice_of
from landau_mpi.solvers.particle.start.own_lattices import mollifier_for
from landau_mpi.solvers.particle.start.own_seeding import floors_of, own_particles
from landau_mpi.solvers.particle.start.seeding import seed
from landau_mpi.solvers.particle.start.setup import Setup
from landau_mpi.solvers.particle.state import TRACE, State


def first_state(job: Job, setup: Setup, empty: State) -> State:
    """`empty` is the same state without any particles."""
    ranks, case, units = job.ranks, job.case, setup.units
    data, sources = setup.data, setup.sources
    masses = {name: mass_of(table) for name, table in case.species.items()}
    floors, species = floors_of(masses, data), list(empty.particles)
    for index, (name, mass) in enumerate(masses.items()):
        if (first := setup.lattices.get(name)) is None:
            continue
        if case.method.frame == "fixed":
            lattice = lattice_of(first.grid, case.dimension)
            particles = seed(ranks, name, mass, data[name], lattice, first.grid.cutoff or 0.0)
            species[index] = rebalance(ranks, units.scale_particles(particles))
            continue
        parts, mollifier = (data[name], sources.get(name)), mollifier_for(job, index, data)
        particles = units.scale_particles(
            own_particles(ranks, name, mass, parts, first, mollifier, floors[name])
        )
        if name in sources and not data[name].moments.density > 0:
            trace = TRACE / ranks.sum(particles.weights.sum())
            particles = replace(particles, weights=trace * particles.weights)
        species[index] = particles
    return replace(empty, particles=species)
