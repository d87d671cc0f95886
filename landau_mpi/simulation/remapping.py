"""When to remap, and the account of what remaps have done."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from landau_mpi.case import Case
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Particles
from landau_mpi.score.entropy import Score
from landau_mpi.score.remap import distortion, remap

# How far a species' distortion may grow, in quadrature, before `remap = "auto"` acts.
_MOST_DISTORTION = 0.3


@dataclass
class Remaps:
    """`fresh` has each species' distortion when it was last on its lattice, which is not zero."""

    count: int = 0
    entropy_change: float = 0.0
    steps_since: int = 0
    fresh: dict[str, float] = field(default_factory=dict)

    def due(
        self, ranks: Ranks, case: Case, species: Sequence[Particles], scores: Sequence[Score]
    ) -> list[str]:
        """The species to remap now. Given particles are the user's own, so "auto" spares them."""
        rule, names = case.method.remap, []
        if isinstance(rule, int):
            return list(case.species) if self.steps_since >= rule else []
        for particles, score in zip(species, scores, strict=True):
            if rule == "auto" and not case.species[particles.name].is_sampled:
                now = distortion(ranks, particles, score.log_density)
                if now**2 > self.fresh.setdefault(particles.name, now) ** 2 + _MOST_DISTORTION**2:
                    names.append(particles.name)
        return names

    def apply(
        self, ranks: Ranks, case: Case, species: Sequence[Particles], names: Sequence[str]
    ) -> list[Particles]:
        self.count, self.steps_since = self.count + 1, 0
        self.fresh = {name: value for name, value in self.fresh.items() if name not in names}
        follow = case.method.quadrature == "follow"
        return [
            remap(ranks, p, case.grid_of(p.name).cutoff or 0.0, follow) if p.name in names else p
            for p in species
        ]
