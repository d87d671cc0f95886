"""The score on following nodes, for particles that fill a box.

The wider densities are a spline's convolved on the nodes, which costs far less than wider
stencils. Each rank takes the logarithms on its own planes, so only one grid travels each way.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from landau_mpi.arrays import Floats, aligned_zeros, even_slices, overlap
from landau_mpi.errors import RunError
from landau_mpi.jit import kernel
from landau_mpi.jit.lanes import LANES
from landau_mpi.parallel.lockstep import Steps
from landau_mpi.parallel.ranks import Ranks
from landau_mpi.parallel.slabs import Patches, RelayedPatches
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles
from landau_mpi.solvers.particle.score.blurs import NO_BLUR, add_blurred_logarithms, taps_for
from landau_mpi.solvers.particle.score.density import TERMS
from landau_mpi.solvers.particle.score.factor_table import Form, Place, new_table
from landau_mpi.solvers.particle.score.gathering import gather_chosen
from landau_mpi.solvers.particle.score.gaussian import Shape, shape_for
from landau_mpi.solvers.particle.score.quintic import EXCESS, VARIANCE, WIDTH
from landau_mpi.solvers.particle.score.spreading import new_sheet, spread_chosen
from landau_mpi.solvers.particle.search.boxes import bounding_cells

# Particles may spread over this many times their lattice's box before it counts as a fault.
_FARTHEST = 4
# On up to so many ranks, each one's particles fill whole planes.
_FEW_RANKS = 4
# Of the usual lattice, and of a far finer one.
_SQUARED_RESOLUTIONS = 0.3, 0.0


@dataclass(frozen=True)
class _PlaneShares:
    """This rank's patch, and the `planes` of its slab on which it takes the logarithms."""

    patches: Patches | RelayedPatches
    shape: tuple[int, ...]
    place: Place
    planes: tuple[int, int]


@dataclass(frozen=True)
class CompactScore:
    """As `GridEntropy` with `follow`, but with a spline, for lattices whose nodes are one apart."""

    ranks: Ranks
    order: int

    def steps(self, particles: Particles) -> Steps[Floats]:
        """F in d rows, then the estimate of log f, whose weighted sum is the entropy."""
        ranks, x, lattice = self.ranks, particles.velocities, particles.lattice
        d, (shape, blurs) = len(x), _stencils(lattice, self.order)
        ends = yield bounding_cells(x, lattice.origin)
        farthest = _FARTHEST * (lattice.cells + WIDTH)
        layout = _layout(ranks, ends.tobytes(), len(blurs[-1]) // 2, farthest)
        if layout is None:
            raise RunError(f"the particles of {particles.name} have left their lattice far behind")

        patch = aligned_zeros(*layout.shape)
        _spread_kernel(d)(x, particles.weights, shape, patch.ravel(), layout.place)
        slab = layout.patches.add_into_slab(patch)
        planes, logs = slab if d == 3 else slab[:, np.newaxis], aligned_zeros(*slab.shape)
        for (coefficient, _), taps in zip(TERMS[self.order], blurs, strict=True):
            along = taps, taps if d == 3 else NO_BLUR
            add_blurred_logarithms(planes, layout.planes, *along, coefficient, logs)

        sums, patch = np.empty((d + 1, len(particles))), layout.patches.add_into_patch(logs)
        _gather_kernel(d)(x, sums, shape, patch.ravel(), layout.place)
        return sums


@lru_cache(maxsize=16)
def _stencils(lattice: Lattice, order: int) -> tuple[Shape, list[Floats]]:
    """The stencil's place, and the taps that widen it to each term's variance.

    The first term's fourth cumulant κ would add κ v⁴/24σ⁸ to the logarithm of a Maxwellian of
    variance σ². The others get those that cancel it, at one resolution each.
    """
    coefficients, multiples = np.array(TERMS[order]).T
    blurs = [taps_for(lattice.epsilon - VARIANCE)]
    squares = (np.arange(len(blurs[0])) - len(blurs[0]) // 2) ** 2
    first = EXCESS + blurs[0] @ squares**2 - 3 * (blurs[0] @ squares) ** 2
    widening = np.outer(_SQUARED_RESOLUTIONS[: len(multiples) - 1], multiples * lattice.epsilon)
    effects = coefficients / (1 + widening) ** 4
    others = np.linalg.solve(effects[:, 1:], -first * effects[:, 0])
    for multiple, excess in zip(multiples[1:], others, strict=True):
        blurs.append(taps_for(multiple * lattice.epsilon - VARIANCE, excess - EXCESS))
    return shape_for(lattice, VARIANCE, WIDTH), blurs


# From one evaluation to the next, the particles seldom leave their boxes.
@lru_cache(maxsize=16)
def _layout(ranks: Ranks, ends: bytes, reach: int, farthest: int) -> _PlaneShares | None:
    """From each rank's lowest and highest cells; None if they are `farthest` apart, or more."""
    cells = np.frombuffer(ends).reshape(ranks.size, 2, -1)
    low, high = cells[:, 0].min(axis=0), cells[:, 1].max(axis=0)
    if not (high - low).max() < farthest:
        return None
    # Each plane has a rim for the blurs.
    rim = np.array([0, *[reach] * (len(low) - 1)])
    low, (*first, rows, filled) = low - rim, (high - low + WIDTH + 2 * rim).astype(int).tolist()
    # Rows are whole vectors. A spare one takes the idle lanes of the last stencil, and an odd
    # number keeps the planes from competing for the same places in the cache.
    rows, length = (rows + 1) | 1, -(-filled // LANES) * LANES
    grid, boxes = tuple(map(range, (*first, rows, length))), []
    # A rank without particles gets a patch in the corner.
    for start, last in (np.where(np.isfinite(cells), cells, low) - low).astype(int).tolist():
        stop = [cell + WIDTH for cell in last]
        stop[-2] = rows if stop[-2] + 2 + reach >= rows else stop[-2] + 1
        boxes.append((*map(range, start[:-1], stop[:-1]), grid[-1]))

    # The widest density has `reach` more planes at each end, and each plane needs so many.
    widest = range(-reach, len(grid[0]) + reach)
    shares = [widest[share] for share in even_slices(len(widest), ranks.size)]
    needed = (range(s.start - reach, s.stop + reach) if s else s for s in shares)
    slabs = [overlap(planes, grid[0]) for planes in needed]
    if ranks.size <= _FEW_RANKS:
        # Each rank's patch is nearly its slab. As one box, they need no copy.
        slabs = [_hull(slab, box[0]) for slab, box in zip(slabs, boxes, strict=True)]
        boxes = [(planes, *grid[1:]) for planes in slabs]
    share, slab, box = shares[ranks.rank], slabs[ranks.rank], boxes[ranks.rank]
    shape = tuple(map(len, box))
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(box))]
    zero = -int(np.dot(low + [nodes.start for nodes in box], strides))
    return _PlaneShares(
        (Patches if ranks.size <= _FEW_RANKS else RelayedPatches)(ranks, grid, boxes, slabs),
        shape,
        Place(zero, strides[-2], strides[0], -1),
        (share.start - slab.start, share.stop - slab.start),
    )


def _hull(a: range, b: range) -> range:
    return range(min(a.start, b.start), max(a.stop, b.stop))


@cache
def _spread_kernel(d: int) -> Callable[..., None]:
    form = Form(d, WIDTH, normalised=False, is_spline=True)

    @kernel
    def spread(x: Floats, weights: Floats, shape: Shape, grid: Floats, place: Place) -> None:
        everyone, table = np.arange(len(weights)), new_table(form)
        spread_chosen(form, x, weights, everyone, shape, grid, place, table, new_sheet(form, place))

    return spread


@cache
def _gather_kernel(d: int) -> Callable[..., None]:
    form = Form(d, WIDTH, normalised=False, is_spline=True)

    @kernel
    def gather(x: Floats, sums: Floats, shape: Shape, grid: Floats, place: Place) -> None:
        gather_chosen(form, x, sums, np.arange(x.shape[1]), shape, grid, place, new_table(form))

    return gather
