"""When to remap, and the account of what remaps have done."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.score.own_remap import own_remap
from landau_mpi.solvers.particle.score.remap import distortion, remap
from landau_mpi.solvers.particle.state import State
from landau_mpi.solvers.particle.system import Evaluation
from landau_mpi.solvers.particle.terms.source import as_felt
from landau_mpi.solvers.particle.time_scales import is_stiff
from landau_mpi.solvers.particle.upkeep.reviews import Review, review

# How far a species' distortion may grow in a fixed frame, in quadrature, before "auto" acts.
_MOST_DISTORTION = 0.3
# A run of no more steps than this is too short for a cheaper lattice to matter.
_STEPS_ON_FIRST_LATTICE = 12
# After so many steps without a remap, some species are reviewed only once in so many.
_SETTLED, _SELDOM = 8, 4


@dataclass
class Remaps:
    """`fresh` has each species' distortion when it was last on its fixed lattice: not zero."""

    count: int = 0
    entropy_change: float = 0.0
    steps_since: int = 0
    fresh: dict[str, float] = field(default_factory=dict)

    def reviews(self, model: Model, point: Evaluation) -> dict[int, Review]:
        """A stiff species that nothing drives settles near a Maxwellian, and then needs few."""
        stage, is_left_alone = point.stage, model.scheme.remap == "auto" and not model.drives
        may_skip = is_left_alone and self.steps_since > _SETTLED and self.steps_since % _SELDOM
        return {
            index: review(model, point, index)
            for index, (species, own) in enumerate(zip(model.species, stage.moments, strict=True))
            if model.scheme.own_frames and species.is_kinetic and not own.is_cold
            if not (may_skip and is_stiff(model, stage, index))
        }

    def due(self, model: Model, point: Evaluation, reviews: Mapping[int, Review]) -> list[int]:
        """The species to remap now. Given particles are the user's own, so "auto" spares them."""
        rule, own = model.scheme.remap, model.scheme.own_frames
        kinetic = list(reviews) if own else [k for k, s in enumerate(model.species) if s.is_kinetic]
        if rule != "auto":
            return kinetic if rule != "never" and self.steps_since >= rule else []
        if own:
            may_save = self.count or self.steps_since >= _STEPS_ON_FIRST_LATTICE
            return [
                k for k in kinetic if reviews[k].is_due or (may_save and reviews[k].is_wasteful)
            ]
        made = (index for index in kinetic if not model.species[index].is_sampled)
        return [index for index in made if self._is_distorted(point, index)]

    def apply(
        self, model: Model, point: Evaluation, reviews: Mapping[int, Review], due: list[int]
    ) -> State:
        self.count, self.steps_since = self.count + 1, 0
        stage, particles = point.stage, list(point.stage.state.particles)
        for index in due:
            species, old = model.species[index], particles[index]
            self.fresh.pop(species.name, None)
            if not model.scheme.own_frames:
                follow = model.scheme.quadrature == "follow"
                particles[index] = remap(stage.ranks, old, species.cutoff, follow)
                continue
            frames = stage.frames[index], reviews[index].best
            source = as_felt(stage, index, model.species, model.scheme.pairs.gamma)
            births = (source.f, source.probes.velocities) if source else None
            particles[index] = own_remap(stage.ranks, old, frames, species.cutoff, births)
        return replace(stage.state, particles=particles)

    def _is_distorted(self, point: Evaluation, index: int) -> bool:
        particles = point.stage.state.particles[index]
        now = distortion(point.stage.ranks, particles, point.scores[index].log_density)
        return now**2 > self.fresh.setdefault(particles.name, now) ** 2 + _MOST_DISTORTION**2
