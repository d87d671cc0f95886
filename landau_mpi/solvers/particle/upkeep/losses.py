"""How much of a loss the particles misplace, because its rate changes within their cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.jit.scatter import noise
from landau_mpi.physics.averaged_kernel import averaged_kernel
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.particle.lattice.frames import dots, squared_lengths
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.state import Parts
from landau_mpi.solvers.particle.terms.loss import CELL, Loss
from landau_mpi.solvers.particle.terms.term import Stage

# Past this share of a loss, a run warns, and does not reach its end.
_WRONG = 0.1
# Where a strong rate empties cells, they also refill too slowly. Against the axisymmetric solver
# that doubled the error, for edges, cones and tails.
_WITH_SLOW_REFILL = 2.0
# As shares of the species: an error that means nothing, and one that is worth a warning on the way.
_ROUND_OFF, _NOTABLE = 1e-13, 1e-3
# Diffusion refills the emptied part of a cell at this many times D/h². It was chosen against the
# axisymmetric solver, on twelve cones, spheres and hyperboloids.
_REFILL = 3.0
_PAIRS = 4


@dataclass(frozen=True)
class Losses:
    """By species, the density that it has `lost`, and an estimate of how much more it should."""

    lost: dict[str, float] = field(default_factory=dict)
    missed: dict[str, float] = field(default_factory=dict)

    def after(self, start: Stage, end: Stage, changes: Parts, rates: Mapping[int, float]) -> Self:
        """After a step that had these `changes`, and these rates from `missed_rates`."""
        lost, missed = dict(self.lost), dict(self.missed)
        for index, rate in rates.items():
            name, born = start.state.particles[index].name, changes.births(index).clip(0.0).sum()
            before, now = start.moments[index].density, end.moments[index].density
            lost[name] = lost.get(name, 0.0) + before + float(start.ranks.sum(born)) - now
            # What was missed would in part have been lost by now.
            whole = missed.get(name, 0.0) + rate * (end.state.time - start.state.time)
            missed[name] = whole * (now / before if now < before else 1.0)
        return replace(self, lost=lost, missed=missed)

    def doubts(self, model: Model, time: float, moments: Sequence[Moments]) -> dict[str, str]:
        least = _ROUND_OFF if model.is_over(time) else _NOTABLE
        return self._misplaced(model, moments, least)

    def require_placed(self, model: Model, moments: Sequence[Moments]) -> None:
        for message in self._misplaced(model, moments, _ROUND_OFF).values():
            raise RunError(message)

    def _misplaced(self, model: Model, moments: Sequence[Moments], least: float) -> dict[str, str]:
        found = {}
        for species, own in zip(model.species, moments, strict=True):
            lost, missed = self.lost.get(species.name, 0.0), self.missed.get(species.name, 0.0)
            ever = lost + own.density
            if abs(missed) > max(_WRONG * lost, least * ever):
                found[f"loss of {species.name}"] = (
                    f"the particles cannot place the loss of {species.name}: they have lost "
                    f"{max(lost, 0) / ever:.2g} of it, and an estimate over their cells gives "
                    f"{(lost + missed) / ever:.2g}, since its loss_rate changes much within a "
                    'spacing. Use method.solver = "axisymmetric" if the case has an axis; '
                    "otherwise widen the edge of the rate, and lower grid.resolution or grid.cutoff"
                )
        return found


def missed_rates(model: Model, stage: Stage, seed: int) -> dict[int, float]:
    """By species, how much faster its density would fall if whole cells felt the loss rate."""
    terms = [term for own in model.drives.values() for term in own if isinstance(term, Loss)]
    found: dict[int, float] = {}
    for term in (term for term in terms if not model.species[term.index].is_sampled):
        mine = _missed(model, stage, term, seed)
        found[term.index] = found.get(term.index, 0.0) + float(stage.ranks.sum(mine))
    return found


def _missed(model: Model, stage: Stage, term: Loss, seed: int) -> float:
    """From pairs of opposite points in each cell, which are new in every step."""
    p, (own, width), found = stage.state.particles[term.index], term.felt(stage), 0.0
    if not width:
        return 0.0
    sides = stage.frames[term.index].local_spacings(p.velocities)
    refill = _REFILL * _diffusion(model, stage, term.index) / sides**2
    seeds = range(seed * _PAIRS, (seed + 1) * _PAIRS)
    offsets = (width * noise(p.ids + (one << 36), len(p.velocities)) for one in seeds)
    with stage.ranks.together():
        for rates, weights in term.on_either_side(stage, offsets):
            # A part of a cell loses no more than diffusion brings it, once it is empty.
            sizes = np.abs(rates - own)
            most = np.maximum(refill, sizes * np.exp(-sizes * term.duration))
            found += float(p.weights @ np.average((rates - own).clip(-most, most), 0, weights))
    return found / _PAIRS * (_WITH_SLOW_REFILL if width == CELL else 1.0)


def _diffusion(model: Model, stage: Stage, index: int) -> Floats:
    """Along the score, which crosses any edge that absorbs. Partners count as Maxwellians."""
    v, scores = stage.state.particles[index].velocities, stage.scores[index]
    found, gamma = np.zeros(v.shape[1]), model.scheme.pairs.gamma
    for strength, other in zip(stage.strengths[index], stage.moments, strict=True):
        if strength * other.density * other.variance > 0:
            c = v - other.drift[:, np.newaxis]
            squares = squared_lengths(c)
            p, r = averaged_kernel(len(v), gamma, squares, other.variance)
            across = squares - dots(c, scores) ** 2 / (squared_lengths(scores) + 1e-300)
            found += strength * other.density * (other.variance * p + across * r)
    return found / model.species[index].mass ** 2
