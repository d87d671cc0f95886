"""The frame with the fewest nodes that resolves a species.

A species' width along a direction is 1/√(Fisher information), which for a Maxwellian is its thermal
speed. A frame's resolution is its spacing over that width, where that is worst.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats, binned
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import moments_of
from landau_mpi.solvers.particle.lattice.cores import Core
from landau_mpi.solvers.particle.lattice.frames import (
    Frame,
    squared_distances,
    squared_lengths,
    weighted_products,
)
from landau_mpi.solvers.particle.score.information import (
    coarseness_of,
    inverse_spacings,
    uniform_matrix,
)

DEFAULT_RESOLUTION = 0.5

# Gradings in units of the resolution. Slowing fast ions come out within 1% with 0.18 between nodes.
_GRADINGS = 0.36 * 0.8 ** np.arange(14)
# A uniform lattice is exact for a Maxwellian, and a graded one errs as its grading squared. So a
# grading must save this much. Short of thrift, it is no steeper than it takes to come down to
# so many nodes.
_GRADED_SHARE, _FEW_NODES = 0.5, {2: 1500, 3: 16_000}
# The mesh of the pair sum is cubic, and suits only cells that are nearly so.
LONGEST_CELL = 2.5
# At the default resolution. Past this the cells grow longer, and then all grow.
_MOST_NODES = {2: 100_000, 3: 500_000}

# A core that is still to come needs no spacing finer than its distance from this share of the mass.
_INNER_SHARE = 0.012
# Until it holds much of the mass, and so shows in the information, it may be coarser by this much.
_CORE_FACTOR = 1.3
# A tail counts by its energy, with this factor so that a Maxwellian is judged by its mass alone.
_TAIL_FACTOR = 0.25

_BINS_PER_OCTAVE, _RADII = 8, 2.0 ** (np.arange(-24 * 8, 12 * 8) / 8)


@dataclass(frozen=True)
class Probes:
    """This rank's share of points that stand for an f: weights, ∇log f, and the volume of each."""

    velocities: Floats
    weights: Floats
    scores: Floats
    volumes: Floats


class LatticeDemands:
    """What some distributions, and the core that collisions will give them, ask of one lattice."""

    def __init__(
        self, ranks: Ranks, probes: Sequence[Probes], core: Core | None, resolution: float
    ) -> None:
        self.resolution, self.dimension = resolution, len(probes[0].velocities)
        moments = [moments_of(ranks, p.velocities, p.weights) for p in probes]
        shares = [p.weights / m.density for p, m in zip(probes, moments, strict=True)]
        self.mean = moments[0].drift
        self.center = core.center if core else _sharpest_place(ranks, probes, shares)
        self._radii = _RADII * math.sqrt(moments[0].variance + squared(self.mean - self.center))
        matrices, histograms = [], []
        for p, share, own in zip(probes, shares, moments, strict=True):
            v = np.ascontiguousarray(p.velocities)
            squares = squared_distances(v, self.center)
            energies = squared_distances(v, own.drift) / own.variances.sum()
            scores = np.ascontiguousarray(p.scores)
            for w in (share, _TAIL_FACTOR * share * energies):
                matrices.append([weighted_products(scores, scores, x) for x in (w, w * squares)])
            octaves = np.log2(np.fmax(squares / self._radii[0] ** 2, 1.0)) / 2
            bins = np.minimum(np.ceil(_BINS_PER_OCTAVE * octaves), len(_RADII) - 1).astype(int)
            histograms.append([binned(bins, w, len(_RADII)) for w in (share, p.volumes)])
        # For each weighting, ⟨F⊗F⟩ and ⟨r² F⊗F⟩.
        self._information = ranks.sum(matrices)
        masses, self._volumes = ranks.sum(histograms).max(axis=0)
        inner = _radius_around(_INNER_SHARE, self._radii, masses, self.dimension)
        self.core_spacing = _CORE_FACTOR * resolution * max(core.width, inner) if core else math.inf

    def coarseness(self, frame: Frame) -> float:
        """The resolution that a frame gives."""
        matrix, growth = np.ascontiguousarray(frame.matrix), frame.grading / frame.spacing
        return coarseness_of(self._information, matrix, growth)

    def core_coarseness(self, frame: Frame) -> float:
        """A frame's spacing at the core over that which is needed."""
        spacing = frame.spacing_at(self.center)
        return float(spacing * frame.spacings[-1] / frame.spacing / self.core_spacing)

    def nodes(self, frame: Frame) -> float:
        """About how many nodes of a frame get a particle."""
        if not frame.grading:
            return float(self._volumes.sum() / frame.spacing**self.dimension)
        return float(self._nodes(np.array([frame.spacing]), np.array([frame.grading]))[0])

    def cost(self, frame: Frame) -> float:
        """The nodes times the stages of a stiff step, but for a constant."""
        return self.nodes(frame) / float(frame.spacings[0])

    def finest_affordable(self, frame: Frame) -> float:
        """The resolution at which a frame of this kind would no longer have few nodes."""
        share = self.nodes(frame) / _FEW_NODES[self.dimension]
        fineness = self.resolution / DEFAULT_RESOLUTION
        return float(self.coarseness(frame) * fineness * share ** (1 / self.dimension))

    def best_frame(self, may_grade: bool, is_thrifty: bool = False) -> Frame:
        d, fineness = self.dimension, DEFAULT_RESOLUTION / self.resolution
        most = _MOST_NODES[d] * max(1, fineness) ** d
        few = 0.0 if is_thrifty else _FEW_NODES[d] * fineness**d
        longest, best = LONGEST_CELL, self._uniform(LONGEST_CELL)
        if self.nodes(best) < min(few, most):
            return best
        graded = (self._graded(few) if may_grade else None) or best
        if self.nodes(graded) < min(_GRADED_SHARE * self.nodes(best), most):
            return graded
        while self.nodes(best) > most and best.spacings[-1] > 0.99 * longest * best.spacings[0]:
            longest *= 1.25
            best = self._uniform(longest)
        best = min(best, graded, key=self.nodes) if self.nodes(best) > most else best
        coarsening = max(1.0, self.nodes(best) / most) ** (1 / self.dimension)
        return Frame(best.center, best.matrix / coarsening, best.grading * coarsening)

    def _uniform(self, longest: float) -> Frame:
        limits = longest, float(self.resolution), 1 / self.core_spacing
        return Frame(self.mean, uniform_matrix(self._information, *limits))

    def _graded(self, few: float) -> Frame | None:
        """The graded frame with the fewest nodes or, of those with `few`, the least graded."""
        gradings = min(self.resolution, 2 * DEFAULT_RESOLUTION) * _GRADINGS
        inverses = inverse_spacings(self._information, float(self.resolution), gradings)
        is_fine = inverses < math.inf
        if not is_fine.any():
            return None
        gradings, inverses = gradings[is_fine], np.maximum(inverses[is_fine], 1 / self.core_spacing)
        best = np.lexsort([gradings, np.maximum(self._nodes(1 / inverses, gradings), few)])[0]
        return Frame(self.center, inverses[best] * np.eye(self.dimension), float(gradings[best]))

    def _nodes(self, spacings: Floats, gradings: Floats) -> Floats:
        """For round frames. A cell's growth depends only on the grading times its place in z."""
        d, held = self.dimension, self._volumes > 0
        places = np.outer(gradings / spacings, self._radii[held])
        unit = Frame(np.zeros(d), np.eye(d), 1.0)
        growth = unit.cell_volumes(np.outer(unit.matrix[0], places)).reshape(places.shape)
        return (self._volumes[held] / growth).sum(axis=1) / spacings**d  # type: ignore[no-any-return]


def squared(vector: Floats) -> float:
    return float(vector @ vector)


def _radius_around(share: float, radii: Floats, masses: Floats, d: int) -> float:
    """Half of a shell of nodes counts as within it. Otherwise the radius would jump with them."""
    held = masses > 0
    within = np.cumsum(masses[held]) - masses[held] / 2
    return float(np.interp(share, [0.0, *within], [0.0, *radii[held] ** d]) ** (1 / d))


def _sharpest_place(ranks: Ranks, probes: Sequence[Probes], shares: Sequence[Floats]) -> Floats:
    """The mean velocity, weighted by the information."""
    sums = np.zeros(len(probes[0].velocities) + 1)
    for p, share in zip(probes, shares, strict=True):
        information = share * squared_lengths(p.scores)
        sums += *p.velocities @ information, information.sum()
    sums = ranks.sum(sums)
    return sums[:-1] / (sums[-1] or 1.0)  # type: ignore[no-any-return]
