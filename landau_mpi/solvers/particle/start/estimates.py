"""The f that given particles stand for, from which a species starts as from any other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit.scatter import scattered
from landau_mpi.parallel import Ranks
from landau_mpi.physics.distributions import Pointwise
from landau_mpi.physics.moments import Moments, covariance_of
from landau_mpi.physics.survey import STRAY_DISTANCE, Cells, Survey, survey_cells, survey_sample
from landau_mpi.problem.initial import InitialData, Sample
from landau_mpi.solvers.particle.lattice.frames import Frame, squared_lengths
from landau_mpi.solvers.particle.lattice.particles import Chart, Lattice, Particles
from landau_mpi.solvers.particle.score.nodal import NodalDensity
from landau_mpi.solvers.particle.score.occupied import occupied_nodes
from landau_mpi.solvers.particle.score.own_frame import frame_of
from landau_mpi.solvers.particle.start.mixture import (
    Gaussians,
    fewest_particles,
    fitted_gaussians,
    monomials,
)

# The shape of f is fitted to about so many of the particles, and its moments are those of all.
_MOST_FITTED = 1 << 15
_REACH = 7  # of a Gaussian, in standard deviations
# A lattice does not reach strays that are this many RMS distances from the rest.
_FARTHEST_STRAY = 50
_FRAME_KEYS = "matrix", "center", "grading", "cells", "epsilon"


@dataclass(frozen=True)
class Estimate(Pointwise):
    """A species that starts from this f is given the exact moments of the `sample`."""

    sample: Sample


def with_estimates(ranks: Ranks, data: InitialData) -> InitialData:
    """With profiles in place of the samples, if each has one."""
    given = zip(data.samples, data.surveys[len(data.profiles) :], strict=True)
    pairs = [pair for one in given for pair in _by_lattice(ranks, *one)]
    with np.errstate(over="ignore", invalid="ignore"):
        found = list(filter(None, [_estimated(ranks, *pair) for pair in pairs]))
    if len(found) < len(pairs):
        return data
    profiles = [*data.profiles, *(f for f, _ in found)]
    surveys = [*data.profile_surveys, *(survey for _, survey in found)]
    return replace(data, profiles=profiles, samples=[], surveys=surveys)


def is_estimated(data: InitialData) -> bool:
    return any(isinstance(profile, Estimate) for profile in data.profiles)


def exact_moments(
    ranks: Ranks, data: InitialData, velocities: Floats, weights: Floats
) -> tuple[float, Floats, Floats]:
    """Density, mean and covariance: from weights at nodes, but for estimates from samples."""
    if given := [f.sample for f in data.profiles if isinstance(f, Estimate)]:
        rest = replace(data, profiles=[f for f in data.profiles if not isinstance(f, Estimate)])
        weights = weights * rest.at(velocities) / np.maximum(data.at(velocities), 1e-300)
        velocities = np.hstack([velocities, *(sample.velocities for sample in given)])
        weights = np.hstack([weights, *(sample.weights for sample in given)])
    return covariance_of(ranks, velocities, weights)


def frame_attributes(ranks: Ranks, parts: Sequence[Particles]) -> dict[str, Any]:
    """What a snapshot must keep, so that its particles give back the f that a remap would.

    With several parts, each value has a row for each, and `counts` says whose the particles are:
    rank after rank writes so many of each part.
    """
    rows = [
        (np.ravel(chart.matrix), chart.center, chart.grading, p.lattice.cells, p.lattice.epsilon)
        for p in parts
        if (chart := p.chart)
    ]
    if len(parts) == 1:
        return dict(zip(_FRAME_KEYS, rows[0], strict=True))
    counts = np.ravel(ranks.gather_all([*map(len, parts)]))
    columns = map(np.ravel, zip(*rows, strict=True))
    return dict(zip(_FRAME_KEYS, columns, strict=True)) | {"counts": counts}


def _by_lattice(ranks: Ranks, sample: Sample, whole: Survey) -> list[tuple[Sample, Survey]]:
    """The parts of a snapshot that each had a lattice."""
    kept, v, w = sample.attributes, sample.velocities, sample.weights
    if "counts" not in kept:
        return [(sample, whole)]
    (first, total), count, found = ranks.offset(len(w)), len(kept["cells"]), []
    if total != kept["counts"].sum():
        return [(Sample(v, w), whole)]
    parts = np.searchsorted(np.cumsum(kept["counts"]), first + np.arange(len(w)), "right") % count
    for k in range(count):
        frame = {key: kept[key].reshape(count, -1)[k].squeeze() for key in _FRAME_KEYS}
        own = Sample(v[:, parts == k], w[parts == k], frame)
        found.append((own, survey_sample(ranks, own.velocities, own.weights)))
    return [(own, survey) for own, survey in found if survey.moments.density > 0]


def _estimated(ranks: Ranks, sample: Sample, whole: Survey) -> tuple[Estimate, Survey] | None:
    """None for particles that no smooth f stands for: too few, cold, flat, or with far strays."""
    v, w = np.ascontiguousarray(sample.velocities), sample.weights
    crowd = whole.crowd
    if not crowd or crowd.is_cold or not math.isfinite(whole.moments.variance):
        return None
    if kept := sample.attributes:
        matrix, cells_across = kept["matrix"].reshape(len(v), -1).tolist(), int(kept["cells"])
        chart = Chart(matrix, kept["center"].tolist(), float(kept["grading"]))
        lattice = Lattice((0.0,) * len(v), cells_across / 2, cells_across, float(kept["epsilon"]))
        particles = Particles("the snapshot", 1.0, lattice, v, w, np.arange(len(w)), chart)
        frame = frame_of(ranks, particles)
        f = Estimate(NodalDensity(ranks, particles, frame, sharp=True), sample)
        nodes = occupied_nodes(ranks, frame, 1.0, v, [f.function], [0.0]).velocities
        cells = Cells(nodes, frame.cell_volumes(nodes), finest_sides(frame, nodes))
    else:
        # About the mean, a fast beam's exponents keep their digits.
        center = crowd.drift[:, np.newaxis]
        if not (found := _fitted(ranks, v - center, w, crowd)):
            return None
        f, cells = Estimate(lambda v: found(v - center), sample), _cells_of(ranks, found, center)
    return f, replace(survey_cells(ranks, f, cells), moments=whole.moments)


def finest_sides(frame: Frame, velocities: Floats) -> Floats:
    """The shortest side of a frame's cell at each velocity, once for each axis."""
    sides = frame.local_spacings(velocities) * (frame.spacings[0] / frame.spacing)
    return np.broadcast_to(sides, velocities.shape)


def _fitted(ranks: Ranks, v: Floats, w: Floats, crowd: Moments) -> Gaussians | None:
    """Strays that are too few for a Gaussian of their own each become one as wide as the rest."""
    d, squares = len(v), squared_lengths(v) / crowd.variances.sum()
    is_stray = (squares > STRAY_DISTANCE**2) & (w > 0)
    is_stray &= ranks.sum(is_stray.sum()) <= fewest_particles(d)
    if ranks.max(squares.max(initial=0.0, where=is_stray)) > _FARTHEST_STRAY**2:
        return None
    strays = np.concatenate(ranks.gather_all(np.vstack([v[:, is_stray], w[is_stray]]).T))
    few = _thinned(ranks, v, np.where(is_stray, 0.0, w), 1 + squares)
    if not (found := ranks.on_root(lambda: fitted_gaussians(few[:-1], few[-1]))):
        return None
    densities = found.densities * (ranks.sum(w @ ~is_stray) / found.densities.sum())
    return Gaussians(
        np.append(densities, strays[:, -1]),
        np.vstack([found.means, strays[:, :-1]]),
        np.array([*found.covariances, *[crowd.variance * np.eye(d)] * len(strays)]),
    )


def _thinned(ranks: Ranks, v: Floats, w: Floats, importance: Floats) -> Floats:
    """Rows of velocities and weights: all particles that count for much, and some for the rest.

    They are the same on any number of ranks, since their rounding hides that of the sums.
    """
    first, count = ranks.offset(len(w))
    chances = np.minimum(w * importance * (_MOST_FITTED / ranks.sum(w @ importance)), 1.0)
    chances = chances if count > _MOST_FITTED else np.sign(w)
    kept = chances > scattered(first + np.arange(len(w)))
    rows = np.vstack([v[:, kept], w[kept] / chances[kept]])
    fractions, exponents = np.frexp(np.concatenate(ranks.gather_all(rows.T)).T)
    return np.ldexp(np.round(fractions, 6), exponents)  # type: ignore[no-any-return]


def _cells_of(ranks: Ranks, f: Gaussians, center: Floats) -> Cells:
    """Each Gaussian's own nodes, one standard deviation apart, for its share of the sum."""
    d = len(center)
    z = np.indices((2 * _REACH + 1,) * d).reshape(d, -1) - _REACH
    z = z[:, (z**2).sum(axis=0) <= _REACH**2]
    z, found = z[:, ranks.share(z.shape[1])], []
    for k, root in enumerate(np.linalg.cholesky(f.covariances)):
        v, widths = f.means[k, :, np.newaxis] + root @ z, np.linalg.svd(root, compute_uv=False)
        volumes = f.shares(monomials(v))[0][k] * widths.prod()
        found.append((v + center, volumes, np.full(v.shape, widths.min())))
    return Cells(*map(np.hstack, zip(*found, strict=True)))
