"""A solver's state in the case's units: rows of diagnostics, and snapshots."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.units import charge_of, mass_of, temperature_unit
from landau_mpi.io.store.diagnostics import Row
from landau_mpi.io.store.openpmd import SpeciesSnapshot
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import mixture
from landau_mpi.physics.norms import relative_errors
from landau_mpi.physics.spectrum import speed_spectrum
from landau_mpi.problem.solver import Solver
from landau_mpi.solvers.particle.building import Problem
from landau_mpi.solvers.particle.score.own_frame import frame_of
from landau_mpi.solvers.particle.state import EMPTY, Total

# Each column's total, and its sign: the totals are all of energy given.
_TOTALS = {
    "energy_from_field": (Total.FIELD, 1),
    "energy_from_sources": (Total.SOURCES, 1),
    "energy_to_losses": (Total.LOSSES, -1),
    "energy_to_backgrounds": (Total.BACKGROUNDS, -1),
}


def physics_columns(ranks: Ranks, problem: Problem, solver: Solver, time: float) -> Row:
    """Every column from `evaluations` on."""
    case, units, found = problem.case, problem.units, solver.measure()
    masses = [mass_of(species) for species in case.species.values()]
    moments = [
        units.inverse().scale_moments(m if m.density >= EMPTY else replace(m, density=0.0))
        for m in found.moments
    ]
    whole = mixture(moments, masses)
    change_of_unit = sum(m.density for m in moments) * math.log(units.phase_density(case.dimension))
    row = {
        "evaluations": solver.evaluations,
        "particles": found.particles,
        "mass": whole.density,
        **_by_axis("momentum", whole.density * whole.drift),
        "energy": whole.density * (whole.variances + whole.drift**2).sum() / 2,
        "entropy": found.entropy * units.density + change_of_unit,
        "relative_entropy": found.relative_entropy * units.density,
        "dissipation": found.dissipation * units.density / units.time,
        "escaped_mass": found.escaped_mass,
        "spilled_mass": found.spilled_mass,
        "remaps": found.remaps,
        "remap_entropy": found.remap_entropy * units.density,
    }
    for index, (name, mass, own) in enumerate(zip(case.species, masses, moments, strict=True)):
        temperatures = mass * own.variances / temperature_unit(case)
        row[f"{name}_density"] = own.density
        row |= _by_axis(f"{name}_drift", own.drift)
        row[f"{name}_temperature"] = temperatures.mean()
        row |= _by_axis(f"{name}_temperature", temperatures)
        if exact := problem.exact_solutions[name]:
            is_box = case.grid_of(name).cells
            box = units.scale_lattice(problem.lattice(name)) if is_box else solver.box(index)
            first, *others = box.axes()
            expected = exact(time)([first[ranks.share(len(first))], *others])
            errors = relative_errors(ranks, solver.density(index, box), expected)
            row |= {f"{name}_error_{norm}": error for norm, error in errors.items()}
    totals, energy = solver.state.totals, units.mass * units.density * units.velocity**2
    row["energy_correction"] = totals[Total.CORRECTION]
    row |= {name: sign * energy * totals[total] + 0.0 for name, (total, sign) in _TOTALS.items()}
    charges = [charge_of(case, species) for species in case.species.values()]
    row |= _by_axis("current", np.dot(charges, [m.density * m.drift for m in moments]))
    for (a, name), (b, partner) in permutations(enumerate(case.species), 2):
        row[f"{name}_heating_by_{partner}"] = found.heating[a, b] * energy / units.time
    return row


def snapshot_of(ranks: Ranks, problem: Problem, solver: Solver) -> list[SpeciesSnapshot]:
    case, units, snapshots = problem.case, problem.units, []
    for index, particles in enumerate(solver.state.particles):
        table, box = case.species[particles.name], solver.box(index)
        lattice = units.inverse().scale_lattice(box)
        spacings = frame_of(ranks, particles).local_spacings(particles.velocities)
        spectrum = speed_spectrum(ranks, particles.velocities, particles.weights, spacings)
        is_on_lattice = particles.name not in problem.sampled
        snapshots.append(
            SpeciesSnapshot(
                particles.name,
                mass_of(table),
                charge_of(case, table),
                particles.velocities * units.velocity,
                particles.weights * units.density,
                particles.ids,
                np.maximum(solver.density(index, box), 0.0) * units.phase_density(case.dimension),
                tuple(lattice.origin),
                lattice.spacing,
                spectrum * [[units.velocity], [units.density / units.velocity]],
                (particles.chart, particles.lattice) if is_on_lattice and particles.chart else None,
            )
        )
    return snapshots


def _by_axis(name: str, values: Floats) -> Row:
    return {f"{name}_{axis}": value for axis, value in zip("xyz", values, strict=False)}
