"""The state that a run starts from, in the solver's units."""

from collections.abc import Mapping
from dataclasses import replace

from landau_mpi.case.initial import InitialData
from landau_mpi.case.units import mass_of
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.search.regions import rebalance
from landau_mpi.solvers.particle.start.own_lattices import mollifier_for
from landau_mpi.solvers.particle.start.own_seeding import floors_of, own_particles
from landau_mpi.solvers.particle.start.seeding import seed
from landau_mpi.solvers.particle.start.setup import Setup
from landau_mpi.solvers.particle.state import TRACE, State


def first_state(
    ranks: Ranks, setup: Setup, data: Mapping[str, InitialData], sources: Mapping[str, InitialData]
) -> State:
    problem = setup.problem
    case, units, empty = problem.case, problem.units, problem.empty_state()
    masses = {name: mass_of(table) for name, table in case.species.items()}
    floors, species = floors_of(masses, data), list(empty.particles)
    mollifier = mollifier_for(case, data)
    for index, (name, mass) in enumerate(masses.items()):
        if (first := setup.lattices.get(name)) is None:
            continue
        if case.method.frame == "fixed":
            particles = seed(
                ranks, name, mass, data[name], problem.lattice(name), first.grid.cutoff or 0.0
            )
            species[index] = rebalance(ranks, units.scale_particles(particles))
            continue
        parts = data[name], sources.get(name)
        particles = units.scale_particles(
            own_particles(ranks, name, mass, parts, first, mollifier, floors[name])
        )
        if name in sources and not data[name].moments.density > 0:
            trace = TRACE / ranks.sum(particles.weights.sum())
            particles = replace(particles, weights=trace * particles.weights)
        species[index] = particles
    return replace(empty, particles=species)
