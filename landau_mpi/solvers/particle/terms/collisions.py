"""Collisions among particles."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any, Self

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.lockstep import Steps, in_lockstep
from landau_mpi.solvers.particle.lattice.frames import weighted_dot
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.pairs.audited import AuditedSum
from landau_mpi.solvers.particle.pairs.covariance_law import with_covariance_law
from landau_mpi.solvers.particle.pairs.group import Group, PairChoice
from landau_mpi.solvers.particle.pairs.mesh import Mesh
from landau_mpi.solvers.particle.pairs.smooth import SmoothSum
from landau_mpi.solvers.particle.score.frame_choice import LONGEST_CELL
from landau_mpi.solvers.particle.state import Parts
from landau_mpi.solvers.particle.terms.term import Stage

_SPECTRA_KEPT = 32
_EXPOSURE_MARGIN = 2.0


class Collisions:
    """dv_i/dt = Σ_s′ (B_ss′/m_s) R_i, where R is the pair sum of G = F/m over species s′."""

    def __init__(self, ranks: Ranks, model: Model) -> None:
        self._species, self._gamma = model.species, model.scheme.pairs.gamma
        kinetic = [index for index, species in enumerate(model.species) if species.is_kinetic]
        pairs = (p for p in combinations_with_replacement(kinetic, 2) if model.strengths[p])
        mesh = Mesh(ranks, model.scheme.pairs.gamma, _SPECTRA_KEPT)
        self._sums = {pair: _sum_for(mesh, model, pair) for pair in pairs}
        self._has_covariance_law = model.scheme.own_frames and self._gamma == 0
        self._audit_against: Parts | None = None
        self._is_settled = False

    @property
    def needs_audits(self) -> bool:
        return any(pair_sum.needs_audits for pair_sum in self._sums.values())

    @property
    def labels(self) -> list[str]:
        """The method in use for each pair of species that collide, once there is one."""
        return [pair_sum.label for pair_sum in self._sums.values() if pair_sum.label]

    def errors(self) -> Iterator[tuple[str, str, float]]:
        """The names of each pair of species, and the last measured error of their sum."""
        for (a, b), pair_sum in self._sums.items():
            yield self._species[a].name, self._species[b].name, pair_sum.error

    def memory(self) -> list[Any]:
        return [pair_sum.memory for pair_sum in self._sums.values()]

    def recall(self, memory: Sequence[Any]) -> None:
        for pair_sum, own in zip(self._sums.values(), memory, strict=False):
            pair_sum.recall(own)

    def audit_next(self, whole: Parts, is_settled: bool) -> None:
        """Have the next rates measure their errors, given the rates of all terms at that stage.

        Once a run `is_settled` into long steps, a change of method costs it many short ones.
        """
        self._audit_against, self._is_settled = whole, is_settled

    def has_lapsed(self, stage: Stage) -> bool:
        """Whether some pair of species needs another method at once."""
        return any(
            one.has_lapsed(self._exposed(stage, pair, _groups(stage, pair)))
            for pair, one in self._sums.items()
            if isinstance(one, SmoothSum) and one.narrow is not None
        )

    def refit(self, stage: Stage) -> None:
        """Suit the methods to new lattices. The stage's scores are not used."""
        for pair, pair_sum in self._sums.items():
            pair_sum.refit(self._exposed(stage, pair, _groups(stage, pair)))

    def among(self, chosen: Collection[int]) -> Self:
        """The collisions of some of the species with each other, by the same methods."""
        part = copy(self)
        part._sums = {pair: one for pair, one in self._sums.items() if {*pair} <= {*chosen}}
        return part

    def add_rates(
        self, stage: Stage, rates: Parts, held: Mapping[int, Floats], kept: Collection[int]
    ) -> dict[int, Floats]:
        """Some species' rates from their own collisions are `held`; those of the `kept` return."""
        whole, self._audit_against = self._audit_against, None
        for index, rate in held.items():
            rates.velocities[index] += rate
        pairs = [(a, b) for a, b in self._sums if not (a == b and a in held)]
        found = in_lockstep(stage.ranks, [self._add(stage, rates, p, whole, kept) for p in pairs])
        return {a: rate for (a, _), rate in zip(pairs, found, strict=True) if rate is not None}

    def _add(
        self,
        stage: Stage,
        rates: Parts,
        pair: tuple[int, int],
        whole: Parts | None,
        kept: Collection[int],
    ) -> Steps[Floats | None]:
        pair_sum, groups, members = self._sums[pair], _groups(stage, pair), _members(pair)
        factors = [stage.strengths[pair] / self._species[index].mass for index in members]
        if whole or not pair_sum.has_method:
            known = (whole or rates).velocities
            scaled = [known[k] / factor for k, factor in zip(members, factors, strict=True)]
            sums = pair_sum.audit(self._exposed(stage, pair, groups), scaled, self._is_settled)
        else:
            sums = yield from pair_sum.steps(groups[0], groups[-1])
        if len(members) == 1 and self._has_covariance_law:
            rate = yield from with_covariance_law(groups[0], self._species[pair[0]].mass, sums[0])
            sums = rate, rate
        if len(members) == 2:
            for index, other, group, rate in zip(pair, pair[::-1], groups, sums, strict=True):
                power = weighted_dot(group.velocities, rate, group.weights)
                rates.heating[index, other] += stage.strengths[pair] * power
        for index, factor, rate in zip(members, factors, sums, strict=False):
            _scale_and_add(rate, float(factor), rates.velocities[index])
        return sums[0] if len(members) == 1 and pair[0] in kept else None

    def _exposed(self, stage: Stage, pair: tuple[int, int], groups: list[Group]) -> list[Group]:
        """The groups with their `exposure`, from the rates of Maxwellians with their moments."""
        if len(groups) == 1 or groups[0].frame is None:
            return groups
        exposed = []
        for group, a, b in zip(groups, pair, pair[::-1], strict=True):
            own, other = stage.moments[a], stage.moments[b]
            spread = other.variance + own.drift_variance(other)
            inner = stage.strengths[a, a] * own.density * own.variance
            # A partner that is the narrower acts on a small part of f, and far more strongly there.
            if not (inner > 0 and spread > own.variance):
                exposed.append(group)
                continue
            masses = self._species[a].mass / self._species[b].mass
            outer = stage.strengths[a, b] * other.density * max(spread, masses * own.variance)
            outer *= (0.5 + 0.5 * spread / own.variance) ** (self._gamma / 2)
            exposed.append(replace(group, exposure=_EXPOSURE_MARGIN * outer / inner))
        return exposed


def _members(pair: tuple[int, int]) -> tuple[int, ...]:
    return pair[:1] if pair[0] == pair[1] else pair


def _sum_for(mesh: Mesh, model: Model, pair: tuple[int, int]) -> PairChoice:
    options, species = model.scheme.pairs, [model.species[k] for k in _members(pair)]
    is_smooth = options.method == "mesh" or (options.method == "auto" and options.gamma != 0)
    # Given particles are meant to feel each other one by one.
    if not (model.scheme.own_frames and is_smooth) or (len(species) == 1 and species[0].is_sampled):
        acts_alone = len(model.species) == 1 and not (model.drives or model.scheme.own_frames)
        return AuditedSum(mesh.ranks, options, acts_alone)
    resolution = max(s.resolution or 0.0 for s in species)
    masses = [s.mass for s in species]
    return SmoothSum(mesh.ranks, mesh, options.tolerance, resolution, masses, model.has_field)


def _groups(stage: Stage, pair: tuple[int, int]) -> list[Group]:
    groups = []
    for index in _members(pair):
        p, frame, score = stage.state.particles[index], stage.frames[index], stage.scores[index]
        scaled: Floats = score if p.mass == 1 else score * (1 / p.mass)
        arrays = p.velocities, p.weights, scaled
        if p.chart is None:
            lattice, moments = p.lattice, stage.moments[index]
            groups.append(Group(*arrays, lattice.spacing, lattice.origin, p.ids, moments=moments))
            continue
        shortest, *_, longest = frame.spacings.tolist()
        # A species may feel its own grain along the longer side of its cells, but no other's.
        own = max(shortest, longest / (1.2 * LONGEST_CELL))
        spacing = own if pair[0] == pair[1] else max(own, frame.spacing)
        edge = frame.grading * p.lattice.half_width
        reach = longest * p.lattice.half_width * (math.sinh(edge) / edge if edge else 1.0)
        groups.append(Group(*arrays, spacing, frame.center, p.ids, frame, reach))
    return groups


@kernel
def _scale_and_add(rate: Floats, factor: float, whole: Floats) -> None:
    for axis in range(len(rate)):
        for i in range(rate.shape[1]):
            rate[axis, i] *= factor
            whole[axis, i] += rate[axis, i]
