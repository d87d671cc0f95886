"""dv/dt of all species, each pair of species by the cheapest sum that meets the tolerance."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.errors import RunError
from landau_mpi.pairs.audit import Audit
from landau_mpi.pairs.group import Group
from landau_mpi.pairs.methods import Candidate, PairOptions, candidates
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Particles


class Collisions:
    """dv_i/dt = Σ_s′ (B_ss′/m_s) R_i, where R is the pair sum of G = F/m over species s′."""

    def __init__(
        self, ranks: Ranks, options: PairOptions, strengths: Floats, particles: int
    ) -> None:
        self._ranks, self._options, self._strengths = ranks, options, strengths
        pairs = combinations_with_replacement(range(len(strengths)), 2)
        self._candidates = {
            pair: candidates(ranks, options, particles) for pair in pairs if strengths[pair]
        }
        self._chosen = {
            pair: ladder[0] for pair, ladder in self._candidates.items() if _only_exact(ladder)
        }
        self.is_exact = len(self._chosen) == len(self._candidates)

    @property
    def labels(self) -> list[str]:
        """The method in use for each pair of species that collide, once there is one."""
        return [self._chosen[pair].label for pair in self._candidates if pair in self._chosen]

    def adopt(self, labels: Sequence[str]) -> None:
        """Take up the methods of an earlier run, where they are still on offer."""
        for (pair, ladder), label in zip(self._candidates.items(), labels, strict=False):
            for candidate in ladder:
                if candidate.label == label:
                    self._chosen[pair] = candidate

    def rates(
        self, species: Sequence[Particles], gradients: Sequence[Floats], audit: bool = False
    ) -> list[Floats]:
        """With `audit`, measure the error of approximate sums, and move on to better ones."""
        groups = [
            Group(
                p.velocities, p.weights, _scaled(f, 1 / p.mass), p.lattice.spacing, p.lattice.origin
            )
            for p, f in zip(species, gradients, strict=True)
        ]
        totals: dict[int, Floats] = {}
        for pair in self._candidates:
            members, chosen = sorted(set(pair)), self._chosen.get(pair)
            if chosen is None or (audit and not chosen.exact):
                ids = [species[index].ids for index in members]
                sums = self._audited(pair, [groups[index] for index in members], ids)
            else:
                sums = chosen.pair_sum(groups[pair[0]], groups[pair[1]])
            for index, rate in zip(members, sums, strict=False):
                rate *= self._strengths[pair] / species[index].mass
                totals[index] = totals[index] + rate if index in totals else rate
        return [totals[i] if i in totals else np.zeros_like(f) for i, f in enumerate(gradients)]

    def _audited(
        self, pair: tuple[int, int], groups: list[Group], ids: list[Integers]
    ) -> tuple[Floats, Floats]:
        audit = Audit(self._ranks, self._options.gamma, groups, ids)
        least_error = math.inf
        for candidate in self._in_order_of_trial(pair, groups[0], groups[-1]):
            sums = candidate.pair_sum(groups[0], groups[-1])
            error = 0.0 if candidate.exact else audit.error(sums)
            if error <= self._options.tolerance:
                self._chosen[pair] = candidate
                return sums
            least_error = min(least_error, error)
        raise RunError(_unmet(self._options, least_error))

    def _in_order_of_trial(
        self, pair: tuple[int, int], first: Group, second: Group
    ) -> Iterator[Candidate]:
        """The method in use, then the dearer ones from the cheapest up."""
        current = self._chosen.get(pair)
        if current:
            yield current
        costs = {candidate: candidate.cost(first, second) for candidate in self._candidates[pair]}
        least = costs[current] if current and math.isfinite(costs[current]) else 0.0
        for candidate in sorted(costs, key=costs.__getitem__):
            dearer = least <= costs[candidate] < math.inf
            if candidate is not current and (dearer or candidate.exact):
                yield candidate


def _only_exact(ladder: list[Candidate]) -> bool:
    return len(ladder) == 1 and ladder[0].exact


def _scaled(array: Floats, factor: float) -> Floats:
    return array if factor == 1 else array * factor


def _unmet(options: PairOptions, least_error: float) -> str:
    if math.isinf(least_error):
        return (
            "the particles are too far apart for a mesh: it would be nearly all empty. Use "
            'method.pair_sum = "tree" or "auto"'
        )
    fixed = ', leave the method.tree_… keys on "auto"' if options.tree else ""
    return (
        f'method.pair_sum = "{options.method}" cannot meet method.tolerance = '
        f"{options.tolerance:g} on these particles: its least error is {least_error:.1e}. Raise "
        f'the tolerance{fixed}, or use method.pair_sum = "direct" or "auto"'
    )
