"""The drives' coefficients as terms, in the solver's units. Each kind is discretised once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import FinalError, InputError
from landau_mpi.parallel import Ranks
from landau_mpi.problem.drives.drive import Coefficient
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.problem import Problem
from landau_mpi.solvers.particle.scales import Units
from landau_mpi.solvers.particle.score.frame_choice import DEFAULT_RESOLUTION, Probes
from landau_mpi.solvers.particle.score.own_remap import SOURCE_CUTOFF
from landau_mpi.solvers.particle.species import Source, Species
from landau_mpi.solvers.particle.start.probing import FAINTEST, fitted_frame, nodes_for, probes_at
from landau_mpi.solvers.particle.state import Parts
from landau_mpi.solvers.particle.terms.diffusion import Diffusion
from landau_mpi.solvers.particle.terms.loss import Loss
from landau_mpi.solvers.particle.terms.source import Births
from landau_mpi.solvers.particle.terms.term import Stage, Term


@dataclass(frozen=True)
class Accelerations:
    """Each is for the species with its index. A Maxwellian takes that at its drift."""

    each: Sequence[tuple[int, Coefficient]]
    changes = "velocities"

    def add_rates(self, stage: Stage, rates: Parts) -> None:
        state = stage.state
        with stage.ranks.together():
            for index, acceleration in self.each:
                if own := state.maxwellians.get(index):
                    rates.drifts[index] += acceleration(own.drift[:, np.newaxis], state.time)[:, 0]
                else:
                    v = state.particles[index].velocities
                    rates.velocities[index] += acceleration(v, state.time)


def terms_of(
    ranks: Ranks, problem: Problem, species: Sequence[Species], units: Units, duration: float
) -> dict[str, list[Term]]:
    """By the name of their account."""

    def scaled(coefficient: Coefficient, unit: float) -> Coefficient:
        return lambda v, time: coefficient(v * units.velocity, time * units.time) / unit

    terms: dict[str, list[Term]] = {}
    for account in dict.fromkeys(drive.account for drive in problem.drives):
        own, pulls = terms.setdefault(account.name, []), []
        for drive in (drive for drive in problem.drives if drive.account == account):
            index, one = drive.species, species[drive.species]
            if drive.acceleration:
                pulls.append((index, scaled(drive.acceleration, units.velocity / units.time)))
            if drive.births and one.source:
                is_all = drive.births is problem.births(index)
                source = one.source if is_all else source_of(ranks, one.name, drive.births, units)
                if drive.birth_rate:
                    unit = units.phase_density(problem.dimension) / units.time
                    source = replace(source, in_time=scaled(drive.birth_rate, unit))
                own.append(Births(index, source, species, problem.gamma))
            if drive.diffusion:
                own.append(Diffusion(drive, units, problem.gamma))
            if drive.loss_rate:
                span = math.inf if one.is_sampled else duration / units.time
                own.append(Loss(index, scaled(drive.loss_rate, 1 / units.time), span))
        own += [Accelerations(pulls)] * bool(pulls)
    return terms


def source_of(ranks: Ranks, name: str, data: InitialData, units: Units) -> Source:
    """A source, with the moments that it has on a lattice fitted to it."""
    frame, _ = fitted_frame(ranks, name, [data], None, DEFAULT_RESOLUTION, SOURCE_CUTOFF, True)
    nodes = nodes_for(ranks, name, frame, 1.0, [data], FAINTEST)
    found = probes_at(ranks, data, frame, nodes.velocities, nodes.weights[0], SOURCE_CUTOFF)
    speed, per_time = units.velocity, units.time / units.density
    volume = speed**data.dimension

    def f(velocities: Floats) -> Floats:
        try:
            return data.at(velocities * speed) * (per_time * volume)
        except InputError as error:
            raise FinalError(str(error)) from None

    sample = nodes.velocities / speed, nodes.weights[0] * per_time
    scaled = found.velocities / speed, found.weights * per_time, found.scores * speed
    return Source.of(ranks, f, *sample, Probes(*scaled, found.volumes / volume))
