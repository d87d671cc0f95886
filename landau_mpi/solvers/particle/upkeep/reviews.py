"""Whether a species' own lattice still suits it, and which would."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.particle.lattice.cores import Core, core_of
from landau_mpi.solvers.particle.lattice.frames import Frame
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.score.frame_choice import (
    DEFAULT_RESOLUTION,
    LatticeDemands,
    Probes,
)
from landau_mpi.solvers.particle.score.gaps import gaps
from landau_mpi.solvers.particle.score.own_frame import skew_defect
from landau_mpi.solvers.particle.system import Evaluation
from landau_mpi.solvers.particle.terms.source import as_felt, births_by_volume, widening
from landau_mpi.solvers.particle.time_scales import is_stiff

# A remap is due when the lattice is this many times too coarse, overall or at the core, or when its
# cells have grown this much too long.
_TOO_COARSE, _CORE_TOO_COARSE, _TOO_LONG = 1.2, 1.45, 1.5
# A lattice is wasteful if it costs this many times what it need. A uniform one is given longer,
# since the hollows of f that needed its nodes fill slowly.
_WASTEFUL, _WASTEFUL_UNIFORM = 2.0, 8.0
# It is also due when cells have stretched by this much: more on a graded lattice, where remaps are
# many and their errors add up. Cells count by a power of their weight, for the sake of tails.
_WIDEST_GAPS, _WIDEST_GRADED, _TAIL_POWER = 0.45, 0.55, 0.5
# A finer lattice allows less, so that the error of its quadrature falls along with the rest.
_FINER_POWER = 0.75
# Remaps are rare on a uniform lattice without a source, so there it pays to be stricter.
_WIDEST_UNIFORM = 0.3
# Or when the particles cover less of a source, or have parted so that they seem to cover more.
_LEAST_COVER, _MOST_COVER = 0.95, 1.15
# A source that was widened has no shape of its own to keep.
_LEAST_COVER_IF_WIDENED = 0.85
# A beam that scatters bends into a crescent, thinner than its mean width shows. Its temperatures
# are then off by up to a third of the score's `skew_defect`, so a uniform lattice aims at this.
_SKEW = {2: 0.008, 3: 0.005}
# What is left of a core makes f narrower than this share of its Gaussian. The usual uniform lattice
# would then be 10% off in its heating, so it leaves a graded one for a finer.
_SHARPER = 0.9
# A source is only summed, where f is differentiated twice, so its nodes may be this much coarser.
_SOURCE_LEEWAY = 1.7

# At the default resolution, a core with a smaller effect is left unresolved.
_NEGLIGIBLE_CORE = 0.03
# A changing field heats the slow particles that a narrow partner deflects within its period. So it
# makes a core whatever the temperatures, of no more than this many thermal speeds.
_SHAKEN = 0.5


@dataclass(frozen=True)
class Review:
    """`coarseness` is the present resolution, at the core or wherever it is worse."""

    best: Frame
    is_due: bool
    is_wasteful: bool
    coarseness: float


def needed_core(
    index: int,
    gamma: float,
    masses: Sequence[float],
    moments: Sequence[Moments],
    strengths: Floats,
    is_shaken: bool,
    resolution: float,
) -> Core | None:
    core = core_of(index, gamma, masses, moments, strengths[index])
    if core and is_shaken:
        return replace(core, width=min(core.width, _SHAKEN * math.sqrt(moments[index].variance)))
    negligible = _NEGLIGIBLE_CORE * (resolution / DEFAULT_RESOLUTION) ** 2
    return core if core and core.effect > negligible else None


def review(model: Model, point: Evaluation, index: int) -> Review:
    stage, species, score = point.stage, model.species[index], point.scores[index]
    ranks, p, frame = stage.ranks, stage.state.particles[index], stage.frames[index]
    assert species.resolution is not None
    volumes = np.exp(np.log(np.maximum(p.weights, 1e-300)) - score.log_density)
    volumes *= p.weights > species.cutoff * ranks.max(p.weights.max(initial=0.0))
    probes = [Probes(p.velocities, p.weights, score.gradient, volumes)]
    gamma = model.scheme.pairs.gamma
    if source := as_felt(stage, index, model.species, gamma):
        probes.append(replace(source.probes, scores=source.probes.scores / _SOURCE_LEEWAY))
    core = needed_core(
        index,
        gamma,
        model.masses,
        stage.moments,
        stage.strengths,
        species.is_shaken,
        species.resolution,
    )
    demands = LatticeDemands(ranks, probes, core, species.resolution)
    finest = math.inf if species.is_sampled or frame.grading else demands.finest_affordable(frame)
    if finest < species.resolution:
        # The defect goes as h⁴, and so does what is allowed of it.
        defect = skew_defect(ranks, p, score.gradient) + 1e-300
        scale = (_SKEW[demands.dimension] / defect) ** 0.25
        needed = scale * demands.coarseness(frame) * species.resolution / DEFAULT_RESOLUTION
        demands.resolution = min(max(needed, finest), species.resolution)
    # A stiff species takes many stages, and is so near a Maxwellian that a steep grading will do.
    best = demands.best_frame(species.may_grade, is_thrifty=is_stiff(model, stage, index))
    gaussian = species.resolution * math.sqrt(frame.variance)
    if frame.grading and not best.grading and best.spacing < _SHARPER * gaussian:
        finer = demands.coarseness(best) / demands.finest_affordable(best)
        best = replace(best, matrix=best.matrix * max(finer, 1.0))
    coarseness = demands.coarseness(frame)
    core_coarseness = demands.core_coarseness(frame)
    spare = demands.cost(frame) / demands.cost(best)
    is_uniform = not (frame.grading or best.grading)
    is_wasteful = spare > (_WASTEFUL_UNIFORM if is_uniform else _WASTEFUL)
    if is_uniform and best.spacing > frame.spacing:
        # Even a wasteful lattice goes only half-way: a shell's rim is sharper than its mean width.
        kept = (best.spacing / frame.spacing) ** (0.5 if is_wasteful else 1.0)
        best = replace(best, matrix=best.matrix * kept)
    if species.is_sampled:
        # A sample's own information is mostly noise.
        return Review(best, False, False, species.resolution * core_coarseness)

    importance, is_uncovered = p.weights / stage.moments[index].density, False
    if source:
        births = births_by_volume(stage, index, source.f) / source.moments.density
        importance += births
        is_widened = widening(stage, index, model.species, gamma) > 1
        least = _LEAST_COVER_IF_WIDENED if is_widened else _LEAST_COVER
        is_uncovered = not least < ranks.sum(births.sum()) < _MOST_COVER
    widest = _WIDEST_GRADED if frame.grading else _WIDEST_GAPS
    widest *= min(species.resolution / DEFAULT_RESOLUTION, 1.0) ** _FINER_POWER
    widest = widest if frame.grading or species.source else min(widest, _WIDEST_UNIFORM)
    is_due = (
        is_uncovered
        or coarseness > _TOO_COARSE * max(demands.resolution, demands.coarseness(best))
        or core_coarseness > _CORE_TOO_COARSE * max(1.0, demands.core_coarseness(best))
        or _length(frame) > _TOO_LONG * max(_length(best), 1 if frame.grading else 2)
        or gaps(ranks, p, frame.positions(p.velocities), importance**_TAIL_POWER) > widest
    )
    # A core that is still to come is in no doubt if a remap is about to resolve it.
    at_core = 0.0 if is_due and model.scheme.remap == "auto" else core_coarseness / 2
    return Review(best, is_due, is_wasteful, max(coarseness, species.resolution * at_core))


def _length(frame: Frame) -> float:
    """A cell's longest side over its shortest."""
    return float(frame.spacings[-1] / frame.spacings[0])
