"""Finding the frame that suits distributions given by formulas, by sampling them on it in turn."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, replace

import numpy as np

from landau_mpi.arrays import Booleans, Floats
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.survey import Cells, log_slopes
from landau_mpi.problem.initial import InitialData
from landau_mpi.solvers.particle.lattice.cores import Core
from landau_mpi.solvers.particle.lattice.frames import Frame, squared_distances
from landau_mpi.solvers.particle.score.frame_choice import LatticeDemands, Probes
from landau_mpi.solvers.particle.score.occupied import Nodes, occupied_nodes
from landau_mpi.solvers.particle.start.estimates import finest_sides, is_estimated

# Weights under this share of the heaviest change no moment beyond round-off's reach.
FAINTEST = 1e-13

_FIRST_NODES = {2: 96, 3: 32}
_MOST_ROUNDS, _SETTLED = 6, 0.1
# Looking through more nodes than this for those that f occupies would take minutes.
_MOST_SEARCHED = 3e8
# The share of the energy that may lie in nodes too light to get a particle.
_MOST_LEFT_OUT = 0.01
# Twice what a Maxwellian leaves out at the default cutoff. Past the second, reach costs too much.
_USUALLY_LEFT_OUT, _COSTLY_CUTOFF = 1e-4, 1e-9
# The share of the mass and energy that may lie in peaks that fall between the nodes. An
# estimate has faint ridges of its own making.
_MOST_UNSEEN, _MOST_UNSEEN_ESTIMATED = 1e-4, 1e-2
# If f halves within so many spacings on both sides, the nodes may miss over 0.2% of that peak.
_PEAK_REACH = 0.75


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
    first = [first_probes(ranks, part, cutoff) for part in parts]
    peaks: list[Probes] = []
    probes, last = first, np.inf
    for _ in range(_MOST_ROUNDS):
        demands = LatticeDemands(ranks, [*probes, *peaks], core, resolution)
        frame = _rounded(demands.best_frame(may_grade))
        unseen = [
            (part, found)
            for part, own in zip(parts, first, strict=True)
            if (found := _unseen_peaks(ranks, part, own, frame))
        ]
        if unseen:
            # A light peak hardly shows in the mean over all of f, so it makes demands of its own.
            peaks += [found for _, found in unseen]
            continue
        if abs(demands.nodes(frame) / last - 1) < _SETTLED:
            break
        last, nodes = demands.nodes(frame), nodes_for(ranks, name, frame, 1.0, parts, cutoff)
        probes = [
            probes_at(ranks, part, frame, nodes.velocities, weights, cutoff)
            for part, weights in zip(parts, nodes.weights, strict=True)
        ]
    for part, found in unseen:
        raise _too_much(part, f"narrow peaks, as near v = {_heaviest(ranks, found)}")
    return frame, demands


def _unseen_peaks(ranks: Ranks, part: InitialData, probes: Probes, frame: Frame) -> Probes | None:
    """The probes on peaks or ridges so narrow that they fall between the nodes, if they matter."""
    v, d = probes.velocities, part.dimension
    # Each of the lattice's own axes, one spacing long.
    sides = np.linalg.inv(frame.matrix).T[..., np.newaxis] * frame.local_spacings(v) / frame.spacing

    def is_on_peak(reach: float) -> Booleans:
        with ranks.together():
            beside = [np.maximum(part.at(v + reach * x), part.at(v - reach * x)) for x in sides]
            return part.at(v) > 2 * np.min(beside, axis=0)  # type: ignore[no-any-return]

    squares = squared_distances(np.ascontiguousarray(v), part.moments.drift)
    shares = probes.weights * (1 + squares / (d * part.moments.variance))
    unseen, whole = ranks.sum([shares @ is_on_peak(_PEAK_REACH), shares.sum()])
    if not unseen > whole * (_MOST_UNSEEN_ESTIMATED if is_estimated(part) else _MOST_UNSEEN):
        return None
    kept = is_on_peak(1.0)
    return Probes(*(rows[..., kept] for rows in astuple(probes)))


def cutoff_for_tail(ranks: Ranks, part: InitialData, frame: Frame, usual: float) -> float:
    """The usual cutoff, or so many decades lower that a heavy tail keeps its energy."""
    left_out, cutoff = _left_out(ranks, part, frame), usual
    while cutoff > FAINTEST and left_out(cutoff) > (
        _USUALLY_LEFT_OUT if cutoff > _COSTLY_CUTOFF else _MOST_LEFT_OUT / 2
    ):
        cutoff = float(f"{cutoff / 10:.3g}")
    return cutoff


def require_none_left_out(ranks: Ranks, part: InitialData, frame: Frame, cutoff: float) -> None:
    """Refuse an f with notable energy at nodes that are too light to get particles."""
    if (share := _left_out(ranks, part, frame)(cutoff)) > _MOST_LEFT_OUT:
        raise _too_much(part, f"{share:.0%} of its energy where f is too faint for grid.cutoff")


def _left_out(ranks: Ranks, part: InitialData, frame: Frame) -> Callable[[float], float]:
    """The share of the energy at the nodes under a cutoff."""
    probes = first_probes(ranks, part, FAINTEST)
    v = np.ascontiguousarray(probes.velocities)
    weights = part.at(v) * frame.cell_volumes(v)
    energies = probes.weights * squared_distances(v, part.moments.drift)
    heaviest, whole = ranks.max(weights.max(initial=0.0)), ranks.sum(energies.sum())
    return lambda cutoff: float(ranks.sum(energies @ (weights < cutoff * heaviest)) / whole)


def _too_much(part: InitialData, what: str) -> InputError:
    remedy = "give its parts as separate entries, or as separate species"
    if is_estimated(part):
        remedy += ', or move the given particles themselves with method.remap = "never"'
    return InputError(f"one lattice cannot hold {part.key}, which has {what}; {remedy}")


def _heaviest(ranks: Ranks, probes: Probes) -> str:
    own = zip(probes.weights.tolist(), probes.velocities.T.tolist(), strict=True)
    _, velocity = max(ranks.gather_all(max(own, default=(0.0, []))))
    return f"({', '.join(f'{x:.3g}' for x in velocity)})"


def nodes_for(
    ranks: Ranks,
    name: str,
    frame: Frame,
    epsilon: float,
    parts: Sequence[InitialData],
    cutoff: float,
) -> Nodes:
    cutoff = max(cutoff, FAINTEST)
    outline = np.hstack([_first_cells(ranks, part, cutoff / 100)[0] for part in parts])
    x = frame.positions(outline)
    spans = ranks.max(x.max(axis=1, initial=-np.inf)) - ranks.min(x.min(axis=1, initial=np.inf))
    if spans.prod() > _MOST_SEARCHED * ranks.size:
        raise _too_much(parts[0], f"a span of {spans.max():.3g} spacings")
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
    with ranks.together():
        scores = log_slopes(part.at, v, finest_sides(frame, v))
    return Probes(v, weights[kept], scores, frame.cell_volumes(v))


def first_probes(ranks: Ranks, part: InitialData, cutoff: float) -> Probes:
    v, weights, volumes, sides = _first_cells(ranks, part, cutoff)
    with ranks.together():
        return Probes(v, weights, log_slopes(part.at, v, sides), volumes)


def _first_cells(ranks: Ranks, part: InitialData, cutoff: float) -> list[Floats]:
    """Velocities, weights, volumes and sides: each profile's own cells, or a grid in its box."""
    found, d, count = [], part.dimension, _FIRST_NODES[part.dimension]
    indices = np.array(np.unravel_index(np.array(ranks.share(count**d)), (count,) * d))
    for profile, survey in zip(part.profiles, part.profile_surveys, strict=True):
        low, high = survey.box[..., np.newaxis]
        sides = np.broadcast_to((high - low) / count, indices.shape)
        cells = survey.cells or Cells(low + sides * (indices + 0.5), sides.prod(axis=0), sides)
        with ranks.together():
            weights = replace(part, profiles=[profile]).at(cells.velocities) * cells.volumes
        kept = weights > cutoff * ranks.max(weights.max(initial=0.0))
        found.append(
            [x[..., kept] for x in (cells.velocities, weights, cells.volumes, cells.sides)]
        )
    return [*map(np.hstack, zip(*found, strict=True))]


def _rounded(frame: Frame) -> Frame:
    unit = 10.0 ** np.floor(np.log10(1 / frame.spacings[-1]) - 2)
    step = 10.0 ** np.floor(np.log10(frame.spacings[0]) - 3)
    center, matrix = np.round(frame.center / step) * step, np.round(frame.matrix / unit) * unit
    return Frame(center + 0.0, matrix + 0.0, float(f"{frame.grading:.3g}"))
