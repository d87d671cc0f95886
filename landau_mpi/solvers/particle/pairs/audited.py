"""One pair of species, by the first suitable sum whose measured error meets the tolerance."""

import math
from collections.abc import Sequence
from typing import Any

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.lockstep import Steps
from landau_mpi.solvers.particle.pairs.audit import Audit
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.pairs.methods import Candidate, PairOptions, candidates


class AuditedSum:
    """A `PairChoice` that is measured against the exact sum, and stops if none is good enough.

    If it `acts_alone`, the whole rates that an audit is given are its own, and are not found again.
    """

    error = 0.0
    _chosen: Candidate | None

    def __init__(self, ranks: Ranks, options: PairOptions, acts_alone: bool = False) -> None:
        self._ranks, self._options, self._acts_alone = ranks, options, acts_alone
        self._candidates = candidates(ranks, options)
        self.refit(())

    @property
    def needs_audits(self) -> bool:
        return not (self._chosen and self._chosen.exact)

    @property
    def has_method(self) -> bool:
        return self._chosen is not None

    @property
    def label(self) -> str | None:
        return self._chosen.label if self._chosen else None

    @property
    def memory(self) -> str | None:
        return self.label

    def recall(self, memory: Any) -> None:
        self._chosen = next((c for c in self._candidates if c.label == memory), self._chosen)

    def refit(self, groups: Sequence[Group]) -> None:
        """The next evaluation chooses afresh."""
        self._chosen = self._candidates[0] if self._candidates[0].exact else None

    def steps(self, first: Group, second: Group) -> Steps[tuple[Floats, Floats]]:
        """These sums make their own collectives."""
        assert self._chosen is not None
        yield from ()
        return self._chosen.pair_sum(first, second)

    def audit(
        self, groups: Sequence[Group], whole: Sequence[Floats], is_settled: bool
    ) -> tuple[Floats, Floats]:
        """By the method in use, or else by the first of the later ones that will do."""
        current, tolerance = self._chosen, self._options.tolerance
        audit, least_error = None, math.inf
        for candidate in self._candidates[self._candidates.index(current) if current else 0 :]:
            if candidate is not current and not candidate.suits(groups):
                continue
            is_known = self._acts_alone and candidate is current
            sums = (whole[0], whole[-1]) if is_known else candidate.pair_sum(groups[0], groups[-1])
            if not candidate.exact:
                audit = audit or Audit(self._ranks, self._options.gamma, groups, tolerance)
                if not (error := audit.error(sums)) <= tolerance:
                    least_error = min(least_error, error)
                    continue
            self._chosen = candidate
            return sums
        raise RunError(_unmet(self._options, least_error))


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
