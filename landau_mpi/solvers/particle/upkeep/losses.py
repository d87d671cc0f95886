"""How much of a loss the particles misplace, because each feels its rate at one point only."""

import math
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
from landau_mpi.solvers.particle.terms.drives import Loss
from landau_mpi.solvers.particle.terms.term import Stage

# Past the first share of a loss, a run warns, and past the second it does not reach its end. The
# estimate may be three times too large, so that a loss is then off by about a tenth or more.
_DOUBTFUL, _WRONG = 0.08, 0.25
# As shares of the species: an error that stops no run, and one that is worth a warning on the way.
_NEGLIGIBLE, _NOTABLE = 1e-6, 1e-3
# Diffusion refills the emptied part of a cell at this many times D/h². It was chosen against the
# axisymmetric solver, on twelve cones, spheres and hyperboloids.
_REFILL = 3.0
_ROUND_OFF = 1e-13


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
        return self._misplaced(model, moments, _DOUBTFUL, least)

    def require_placed(self, model: Model, moments: Sequence[Moments]) -> None:
        for message in self._misplaced(model, moments, _WRONG, _NEGLIGIBLE).values():
            raise RunError(message)

    def _misplaced(
        self, model: Model, moments: Sequence[Moments], share: float, least: float
    ) -> dict[str, str]:
        found = {}
        for species, own in zip(model.species, moments, strict=True):
            lost, missed = self.lost.get(species.name, 0.0), self.missed.get(species.name, 0.0)
            ever = lost + own.density
            if abs(missed) > max(share * lost, least * ever):
                found[f"loss of {species.name}"] = (
                    f"the particles cannot place the loss of {species.name}: they have lost "
                    f"{max(lost, 0) / ever:.2g} of it, and an estimate over their cells gives "
                    f"{(lost + missed) / ever:.2g}, since its loss_rate changes much within a "
                    'spacing. Use method.solver = "axisymmetric" if the case has an axis; '
                    "otherwise widen the edge of the rate, and lower grid.resolution"
                )
        return found


def missed_rates(model: Model, stage: Stage, seed: int) -> dict[int, float]:
    """By species, how much faster its density would fall if whole cells felt the loss rate."""
    terms = [term for own in model.drives.values() for term in own if isinstance(term, Loss)]
    found: dict[int, float] = {}
    for term in (term for term in terms if not model.species[term.index].is_sampled):
        diffusion = _diffusion(model, stage, term.index)
        with stage.ranks.together():
            mine = _missed(stage, term, diffusion, seed, model.span[1] - model.span[0])
        found[term.index] = found.get(term.index, 0.0) + float(stage.ranks.sum(mine))
    return found


def _missed(stage: Stage, term: Loss, diffusion: Floats, seed: int, duration: float) -> float:
    """From two opposite points in each cell, which are new in every step."""
    p, frame = stage.state.particles[term.index], stage.frames[term.index]
    v, scores, time = p.velocities, stage.scores[term.index], stage.state.time
    sides = frame.local_spacings(v)
    offsets = np.linalg.inv(frame.matrix) @ noise(p.ids + (seed << 40), len(v))
    offsets *= sides / (frame.spacing * math.sqrt(12))
    excesses = np.array([term.rate(v + x, time) for x in (offsets, -offsets)]) - term.rate(v, time)
    # With half the slope of log f, the mean has no bias where the rate is smooth.
    tilt = np.tanh(dots(scores, offsets) / 2)
    # A part of a cell loses no more than diffusion brings it, once it is empty.
    sizes = np.abs(excesses)
    most = np.maximum(_REFILL * diffusion / sides**2, sizes * np.exp(-sizes * duration))
    return float(p.weights @ (excesses.clip(-most, most) * [1 + tilt, 1 - tilt]).mean(axis=0))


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
