"""Which collisions are so stiff that they take stages of their own, or so rare as to skip some."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.averaged_kernel import averaged_kernel
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.drives.drive import WAVES
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.state import State
from landau_mpi.solvers.particle.terms.diffusion import Diffusion
from landau_mpi.solvers.particle.terms.term import Stage

# A species costs as much as this many particles, besides those that it has.
_OVERHEAD = 2000
# Stages of their own must promise to save this share of the work.
_LEAST_SAVING = 0.25
_STIFF = 10.0
# A term that is held through a step is stable if the others are at least as stiff.
_RARE_STIFFNESS = 0.5


def stiff_species(model: Model, stage: Stage) -> tuple[list[int], float]:
    """The species, perhaps none, and their share of the cost of a rate.

    The Maxwellians that evolve go together. Friction makes the drift of light ones very stiff.
    """
    present = [(k, s.kind) for k, s in enumerate(model.species) if stage.moments[k].density]
    groups = [[k] for k, kind in present if kind == "kinetic"]
    groups += filter(None, [[k for k, kind in present if kind == "maxwellian"]])
    if len(groups) < 2 or not all(m.variance > 0 or not m.density for m in stage.moments):
        return [], 1.0
    stiffness = np.array([max(_stiffness(model, stage, k) for k in group) for group in groups])
    order = np.argsort(-stiffness, kind="stable")
    counts = stage.ranks.sum([len(stage.state.particles[groups[k][0]]) for k in order]) + _OVERHEAD
    shares = np.cumsum(counts)[:-1] / counts.sum()
    # The number of stages goes as the root of the stiffness.
    work = shares + np.sqrt(stiffness[order[1:]] / (stiffness.max() or 1.0))
    last = int(work.argmin())
    if work[last] > 1 - _LEAST_SAVING:
        return [], 1.0
    return sorted(k for place in order[: last + 1] for k in groups[place]), float(shares[last])


def alone(chosen: Collection[int], model: Model, stage: Stage) -> tuple[Model, State]:
    """Without drives but their diffusion, and with every other species as a background."""
    species, particles, maxwellians = [], [], {}
    for index, (one, p) in enumerate(zip(model.species, stage.state.particles, strict=True)):
        kind, own = one.kind if index in chosen else "background", stage.moments[index]
        if kind != "kinetic":
            p = replace(p.take(np.empty(0, np.int64)), chart=None)
            variances = np.full_like(own.variances, own.variance or 1.0)
            maxwellians[index] = Moments(own.density, own.drift, variances)
        species.append(replace(one, kind=kind, source=None, has_losses=False, born_in_time=None))
        particles.append(p)
    terms = (term for each in model.drives.values() for term in each if isinstance(term, Diffusion))
    waves = [term for term in terms if term.drive.species in chosen]
    drives = {WAVES.name: waves} if waves else {}
    state = State(stage.state.time, particles, maxwellians, np.zeros(2 + len(drives)))
    has_recoil = any(one.kind == "maxwellian" for one in species)
    frozen = replace(model, species=species, strengths=stage.strengths, evolving=None)
    return replace(frozen, drives=drives, has_recoil=has_recoil), state


def is_stiff(model: Model, stage: Stage, index: int) -> bool:
    """Whether a species relaxes by itself far faster than others change its temperature."""
    rates = _drag_by_partner(model, stage, index)
    return bool(0 < _STIFF * (rates.sum() - rates[index]) < rates[index])


def rare_species(model: Model, stage: Stage, share: float) -> list[int]:
    """Those whose own collisions give under this share of their drag, and are not stiff."""
    if len(model.species) < 2 or not all(m.variance > 0 or not m.density for m in stage.moments):
        return []

    def is_rare(index: int) -> bool:
        drag = _drag_by_partner(model, stage, index)
        if not drag[index] < share * drag.sum():
            return False
        stiffness = _stiffness_by_partner(model, stage, index)
        return bool(stiffness[index] < _RARE_STIFFNESS * stiffness.sum())

    kinetic = (k for k, s in enumerate(model.species) if s.is_kinetic and stage.moments[k].density)
    return list(filter(is_rare, kinetic))


def _drag_by_partner(model: Model, stage: Stage, index: int) -> Floats:
    """In proportion to the rate at which each partner slows a species, or heats it."""
    own, drags = stage.moments[index], []
    for other, mass in zip(stage.moments, model.masses, strict=True):
        spread = own.variance + other.variance + own.drift_variance(other)
        drags.append(other.density / mass * spread ** (model.scheme.pairs.gamma / 2))
    return stage.strengths[index] * drags  # type: ignore[no-any-return]


def _stiffness(model: Model, stage: Stage, index: int) -> float:
    """About the fastest decay rate: of a lattice's finest mode, or of a Maxwellian's drift."""
    if model.species[index].is_kinetic:
        return float(_stiffness_by_partner(model, stage, index).sum())
    own, masses, frictions = stage.moments[index], np.array(model.masses), []
    for other in stage.moments:
        square = np.array([((own.drift - other.drift) ** 2).sum()])
        variance, gamma = own.variance + other.variance, model.scheme.pairs.gamma
        p = averaged_kernel(len(own.drift), gamma, square, variance)[0, 0]
        frictions.append(other.density * p * (other is not own))
    return float(
        stage.strengths[index] * frictions @ (1 / masses + 1 / masses[index]) / masses[index]
    )


def _stiffness_by_partner(model: Model, stage: Stage, index: int) -> Floats:
    """A species' diffusion coefficient at the middle of its lattice, over the spacing squared."""
    frame, gamma, diffusions = stage.frames[index], model.scheme.pairs.gamma, []
    for other in stage.moments:
        variance = other.variance + frame.spacing**2
        square = np.array([((frame.center - other.drift) ** 2).sum()])
        p, r = averaged_kernel(len(frame.center), gamma, square, variance)[:, 0]
        diffusions.append(other.density * (variance * p + square[0] * r))
    scale = (model.species[index].mass * frame.spacings[0]) ** 2
    return stage.strengths[index] * diffusions / scale  # type: ignore[no-any-return]
