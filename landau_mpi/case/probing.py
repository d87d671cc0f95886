"""Finding the frame that suits distributions given by formulas, by sampling them on it in turn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.initial import InitialData
from landau_mpi.errors import InputError
from landau_mpi.frames import Frame
from landau_mpi.parallel import Ranks
from landau_mpi.physics.cores import Core
from landau_mpi.score.frame_choice import LatticeDemands, Probes
from landau_mpi.score.occupied import Distribution, Nodes, occupied_nodes

# Weights under this share of the heaviest change no moment beyond round-off's reach.
FAINTEST = 1e-13

_FIRST_NODES = {2: 96, 3: 32}
_MOST_ROUNDS, _SETTLED = 6, 0.1
_DIFFERENCE = 0.25  # the step of a derivative, in spacings


def fitted_frame(
    ranks: Ranks,
    name: str,
    parts: Sequence[InitialData],
    core: Core | None,
    resolution: float,
    cutoff: float,
    may_grade: bool,
) -> tuple[Frame, LatticeDemands]:
    """The best frame for all the parts at once. It is rounded, to be the same on any ranks."""
    probes, last = [first_probes(ranks, part, cutoff) for part in parts], np.inf
    for _ in range(_MOST_ROUNDS):
        demands = LatticeDemands(ranks, probes, core, resolution)
        frame = _rounded(demands.best_frame(may_grade))
        if abs(demands.nodes(frame) / last - 1) < _SETTLED:
            break
        last, nodes = demands.nodes(frame), nodes_for(ranks, name, frame, 1.0, parts, cutoff)
        probes = [
            probes_at(ranks, part, frame, nodes.velocities, weights, cutoff)
            for part, weights in zip(parts, nodes.weights, strict=True)
        ]
    return frame, demands


def nodes_for(
    ranks: Ranks,
    name: str,
    frame: Frame,
    epsilon: float,
    parts: Sequence[InitialData],
    cutoff: float,
) -> Nodes:
    cutoff = max(cutoff, FAINTEST)
    outline = np.hstack([first_probes(ranks, part, cutoff / 100).velocities for part in parts])
    nodes = occupied_nodes(
        ranks, frame, epsilon, outline, [p.at for p in parts], [cutoff] * len(parts)
    )
    if not ranks.sum(nodes.weights.sum(axis=1)).min() > 0:
        raise InputError(f"{name} has features too fine to find; give it as a sum of simpler parts")
    return nodes


def probes_at(
    ranks: Ranks,
    part: InitialData,
    frame: Frame,
    velocities: Floats,
    weights: Floats,
    cutoff: float,
) -> Probes:
    kept = weights > cutoff * ranks.max(weights.max(initial=0.0))
    v = velocities[:, kept]
    steps = _DIFFERENCE * frame.local_spacings(v) * frame.spacings[0] / frame.spacing
    with ranks.together():
        scores = _scores(part.at, v, np.broadcast_to(steps, v.shape))
    return Probes(v, weights[kept], scores, frame.cell_volumes(v))


def first_probes(ranks: Ranks, part: InitialData, cutoff: float) -> Probes:
    """Each of the profiles on a coarse grid in its own box."""
    found, d, count = [], part.dimension, _FIRST_NODES[part.dimension]
    indices = np.array(np.unravel_index(np.array(ranks.share(count**d)), (count,) * d))
    for profile, survey in zip(part.profiles, part.profile_surveys, strict=True):
        low, high = survey.box[..., np.newaxis]
        cell = (high - low) / count
        v = low + cell * (indices + 0.5)
        with ranks.together():
            weights = replace(part, profiles=[profile]).at(v) * cell.prod()
        kept = weights > cutoff * ranks.max(weights.max(initial=0.0))
        v = v[:, kept]
        with ranks.together():
            scores = _scores(part.at, v, np.broadcast_to(_DIFFERENCE * cell, v.shape))
        found.append((v, weights[kept], scores, np.full(kept.sum(), cell.prod())))
    return Probes(*map(np.hstack, zip(*found, strict=True)))


def _scores(f: Distribution, velocities: Floats, steps: Floats) -> Floats:
    """∇log f as 2∇√f/√f, whose weighted square stays finite where f ends."""
    scores, root = np.empty_like(velocities), np.sqrt(f(velocities))
    for axis, direction in enumerate(np.eye(len(velocities))[..., np.newaxis]):
        ahead, behind = (np.sqrt(f(velocities + sign * direction * steps)) for sign in (1, -1))
        scores[axis] = (ahead - behind) / (steps[axis] * root)
    return scores


def _rounded(frame: Frame) -> Frame:
    unit = 10.0 ** np.floor(np.log10(1 / frame.spacings[-1]) - 2)
    step = 10.0 ** np.floor(np.log10(frame.spacings[0]) - 3)
    center, matrix = np.round(frame.center / step) * step, np.round(frame.matrix / unit) * unit
    return Frame(center + 0.0, matrix + 0.0, float(f"{frame.grading:.3g}"))
