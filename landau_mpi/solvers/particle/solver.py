"""The particle method as a `Solver`: its start, and its results in the case's units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import reduce
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.box import Box
from landau_mpi.physics.moments import Moments, higher_moments
from landau_mpi.physics.pair_integral import Quadrature
from landau_mpi.physics.spectrum import speed_spectrum, sum_of_spectra
from landau_mpi.problem.problem import Start
from landau_mpi.problem.solver import Measurement, Points, Stored
from landau_mpi.solvers.job import Job, Started
from landau_mpi.solvers.memory import about_memory
from landau_mpi.solvers.particle.building import empty_state, integrator_of, model_of
from landau_mpi.solvers.particle.densities import around
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.scales import Units
from landau_mpi.solvers.particle.score.own_frame import frame_of
from landau_mpi.solvers.particle.split import Split
from landau_mpi.solvers.particle.start.estimates import frame_attributes
from landau_mpi.solvers.particle.start.first_state import first_state
from landau_mpi.solvers.particle.start.setup import BYTES_PER_PARTICLE, set_up
from landau_mpi.solvers.particle.state import EMPTY, State
from landau_mpi.solvers.particle.stepper import Stepper
from landau_mpi.solvers.particle.storage import restored_state, stored

# With fewer particles than this on a rank, its time goes on what every rank does alike.
_FEWEST = 4000


def begin(job: Job, first: Start) -> Started:
    setup = set_up(job, first)
    job = setup.split.job(replace(job, case=setup.case))
    model = model_of(job, setup.units, [name for name, one in setup.data.items() if one.samples])
    state = first_state(job, setup, empty_state(job, setup.units, model))
    solver = ParticleSolver(job, setup.split, setup.units, model, state)
    return Started(solver, setup.case.derived, setup.warnings)


def restore(job: Job, kept: Stored) -> "ParticleSolver":
    units = Units(**kept.values["units"])
    split = Split(**kept.values.get("split", {"owners": [*range(len(job.problem.species))]}))
    job = split.job(job)
    model = model_of(job, units, kept.values["sampled"])
    state = restored_state(empty_state(job, units, model), model.accounts, kept)
    solver = ParticleSolver(job, split, units, model, state)
    solver.stepper.recall(kept.values["memory"])
    return solver


class ParticleSolver:
    """Below it, each part of the `split` is a species. Here they are added up."""

    def __init__(self, job: Job, split: Split, units: Units, model: Model, state: State) -> None:
        self._ranks, self._case, self._units, self._model = job.ranks, job.case, units, model
        integrator = integrator_of(job.case.time, model.scheme, units.time)
        self.stepper = Stepper(job.ranks, model, integrator, job.stopwatch, state)
        self._split = split

    @property
    def evaluations(self) -> int:
        return self.stepper.evaluations

    @property
    def adapts(self) -> bool:
        return self.stepper.adapts

    def advance(self, limit: float) -> float:
        return self.stepper.advance(limit / self._units.time) * self._units.time

    def moments(self) -> list[Moments]:
        return self._unscaled(self.stepper.moments)

    def measure(self) -> Measurement:
        found, units = self.stepper.measure(), self._units
        moments, unit_of_f = (
            self._unscaled(found.moments),
            units.phase_density(self._case.dimension),
        )
        change_of_unit = sum(own.density for own in moments) * math.log(unit_of_f)
        members = self._split.membership
        absorbed = members @ found.absorbed if found.absorbed else ()
        losses = members @ [found.losses.get(k, 0.0) for k in range(members.shape[1])]
        kinetic = [k for k in range(len(moments)) if self._model.species[k].is_kinetic]
        higher = [self._higher_moments(k, moments[k].drift) for k in kinetic]
        return replace(
            found,
            moments=moments,
            entropy=found.entropy * units.density + change_of_unit,
            relative_entropy=found.relative_entropy * units.density,
            dissipation=found.dissipation * units.density / units.time,
            heating=members @ found.heating @ members.T * units.energy / units.time,
            totals={name: total * units.energy for name, total in found.totals.items()},
            absorbed=[power * units.energy / units.time for power in absorbed],
            remap_entropy=found.remap_entropy * units.density,
            losses=dict(enumerate(losses * units.density / units.time)),
            higher=dict(zip(kinetic, self._ranks.sum(higher), strict=True)),
        )

    def box(self, index: int) -> Box:
        parts = self._split.parts(index)
        present = [k for k in parts if self.stepper.moments[k].density >= EMPTY] or parts
        return self._units.inverse().scale_box(around([*map(self.stepper.box, present)]))

    def density(self, index: int, box: Box) -> Floats:
        box = self._units.scale_box(box)
        nodes = Lattice(box.center, box.half_width, box.cells, 0.0)
        f = reduce(np.add, (self.stepper.density(k, nodes) for k in self._split.parts(index)))
        return f * self._units.phase_density(box.dimension)

    def points(self, index: int) -> Points:
        parts, units = self._particles(index), self._units
        return Points(
            np.hstack([own.velocities for own in parts]) * units.velocity,
            np.hstack([own.weights for own in parts]) * units.density,
            np.hstack([own.ids * len(parts) + k for k, own in enumerate(parts)]),
        )

    def quadrature(self, index: int) -> Quadrature:
        return Quadrature(*self.points(index)[:2])

    def spectrum(self, index: int) -> Floats:
        ranks, units, found = self._ranks, self._units, []
        for own in self._particles(index):
            spacings = frame_of(ranks, own).local_spacings(own.velocities)
            found.append(speed_spectrum(ranks, own.velocities, own.weights, spacings))
        whole = sum_of_spectra(found, self._case.dimension)
        return whole * [[units.velocity], [units.density / units.velocity]]

    def table(self, index: int) -> None:
        return None

    def attributes(self, index: int) -> dict[str, Any]:
        parts = self._particles(index)
        has_frames = parts[0].chart and not self._model.species[index].is_sampled
        return frame_attributes(self._ranks, parts) if has_frames else {}

    def doubts(self) -> Iterator[tuple[str, str]]:
        return self.stepper.doubts()

    def describe(self, index: int) -> str:
        grid = self._case.grid_of(self._model.species[index].name)
        counts = [self.stepper.counts[k] for k in self._split.parts(index)]
        parts = [f"{sum(counts)} particles" + f" on {len(counts)} lattices" * (len(counts) > 1)]
        if grid.cells and grid.half_width:
            unit = " m/s" * (self._case.units == "SI")
            parts += [
                f"{grid.cells} cells an axis",
                f"h = {2 * grid.half_width / grid.cells:.4g}{unit}",
            ]
        return ", ".join(parts + [f"resolution {grid.resolution}"] * bool(grid.resolution))

    def methods(self) -> list[str]:
        return [*self.stepper.methods(), f"integrator: {self._case.time.integrator}"]

    def costs(self) -> Iterator[str]:
        count, ranks = sum(self.stepper.counts), self._ranks.size
        yield about_memory(BYTES_PER_PARTICLE[self._case.time.integrator] * count / ranks)
        if ranks > (enough := count // _FEWEST + 1):
            yield f"{count} particles are too few to keep {ranks} ranks busy: {enough} would do"

    def stored(self) -> Stored:
        memory = self.stepper.memory()
        values, arrays = stored(self.stepper.state, self._model.accounts)
        sampled = [species.name for species in self._model.species if species.is_sampled]
        own = {"units": asdict(self._units), "sampled": sampled, "memory": memory}
        return Stored(values | own | {"split": asdict(self._split)}, arrays)

    def _particles(self, index: int) -> list[Particles]:
        return [self.stepper.state.particles[k] for k in self._split.parts(index)]

    def _higher_moments(self, index: int, drift: Floats) -> Floats:
        speed, parts = self._units.velocity, self._particles(index)
        sums = sum(higher_moments(p.velocities, p.weights, drift / speed) for p in parts)
        return np.array([speed, *[1] * len(drift)]) * (self._units.density * speed**3 * sums)  # type: ignore[no-any-return]

    def _unscaled(self, moments: Sequence[Moments]) -> list[Moments]:
        present = (own if own.density >= EMPTY else replace(own, density=0.0) for own in moments)
        return self._split.joined([*map(self._units.inverse().scale_moments, present)])
