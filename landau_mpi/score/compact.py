"""The entropy on following nodes, for particles that fill a box.

The wider densities are the narrow one convolved on the nodes, which costs far less than wider
stencils. Each rank convolves its own patch, since that is linear.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.errors import RunError
from landau_mpi.jit import kernel
from landau_mpi.jit.functions import LOG2_E, log2
from landau_mpi.jit.lanes import LANES, if_less, load, splat, store, total
from landau_mpi.parallel.ranks import Ranks
from landau_mpi.parallel.slabs import Patches
from landau_mpi.particles import Particles
from landau_mpi.score.density import SMALLEST_DENSITY
from landau_mpi.score.entropy import TERMS, Score
from landau_mpi.score.factor_table import Form, table_for
from landau_mpi.score.gaussian import Shape, shape_for, stencil_width
from landau_mpi.score.grid import GridEntropy
from landau_mpi.score.transfer import Place, gather_chosen, spread_chosen

# Particles may spread over this many times their lattice's box before it counts as a fault.
_FARTHEST = 4


@dataclass(frozen=True)
class CompactEntropy(GridEntropy):
    """As `GridEntropy` with `follow`, for lattices whose nodes are one apart."""

    def __call__(self, particles: Particles) -> Score:
        ranks, x, lattice = self.ranks, particles.velocities, particles.lattice
        d, width = len(x), stencil_width(lattice.epsilon, 1.0, self.tail)
        form, shape = Form(d, width, normalised=True), shape_for(lattice, lattice.epsilon, width)
        terms = TERMS[self.order]
        blurs = [_taps((multiple - 1) * lattice.epsilon, self.tail) for _, multiple in terms[1:]]
        reach = max((len(taps) - 1 for taps in blurs), default=0)
        first, size, patches = _patches(ranks, particles, width, reach)

        # Each term has a flat grid, between margins for the blur and for a stencil's idle lanes.
        margin = reach * size[1:].prod() + LANES
        flat = np.zeros((len(terms) + 2 * bool(blurs), size.prod() + 2 * margin))
        narrow, wide, scratch = flat[0], flat[1 : len(terms)], flat[len(terms) :]
        grids = np.moveaxis(flat[: len(terms), margin:-margin].reshape(-1, *size), 0, -1)
        strides = np.cumprod([1, *size[::-1]])
        place = Place(int(margin - first[::-1] @ strides[:d]), strides[1], strides[2], -1)
        arguments = shape, narrow, place, table_for(form)
        _spread_kernel(form)(x, particles.weights, *arguments)
        # The stencils lie on the inner planes, so only the pass that widens f needs the others.
        whole, inner = slice(margin, -margin), slice(2 * margin - LANES, LANES - 2 * margin)
        in_plane = [(stride, inner) for stride in strides[: d - 1]]
        for grid, taps in zip(wide, blurs, strict=True):
            _blur(narrow, [*scratch[: d - 1], grid], [*in_plane, (strides[d - 1], whole)], taps)

        slab, entropy = patches.add_into_slab(grids), 0.0
        for term, (coefficient, _) in enumerate(terms):
            entropy += _take_logarithms(slab[..., term].reshape(-1), coefficient)
        entropy = float(ranks.sum(entropy))
        patches.cut_from_slab(slab, grids)

        for grid, taps in zip(wide, blurs, strict=True):
            _blur(grid, [*scratch, grid][-d:], [(strides[d - 1], inner), *in_plane], taps)
            narrow[inner] += grid[inner]
        sums = np.empty((d + 1, len(particles)))
        _gather_kernel(form)(x, sums, *arguments)
        return Score(sums[:-1], sums[-1], entropy, entropy)


def _patches(
    ranks: Ranks, particles: Particles, width: int, reach: int
) -> tuple[Integers, Integers, Patches]:
    """The first node and the shape of this rank's patch: its stencils, and `reach` more."""
    x, lattice = particles.velocities, particles.lattice
    ends = np.array([x.min(axis=1, initial=np.inf), x.max(axis=1, initial=-np.inf)])
    everywhere = ranks.stack(np.floor(ends - lattice.origin))
    low, high = everywhere[:, 0].min(axis=0), everywhere[:, 1].max(axis=0)
    if not (high - low).max() < _FARTHEST * lattice.cells + 2 * width:
        raise RunError(f"the particles of {particles.name} have left their lattice far behind")
    # A rank without particles gets a patch in the corner.
    boxes = (np.where(np.isfinite(everywhere), everywhere, low) - low).astype(np.int64)
    boxes[:, 1] += width + 2 * reach
    whole = (high - low).astype(np.int64) + width + 2 * reach
    start, stop = boxes[ranks.rank]
    patches = Patches(ranks, whole.tolist(), boxes, channels_first=True)
    return start + low.astype(np.int64) - reach, stop - start, patches


@kernel
def _take_logarithms(f: Floats, coefficient: float) -> float:
    """Put c log f in place of f, and return Σ c f log f."""
    whole, sums = len(f) - len(f) % LANES, splat(0.0)
    for start in range(0, whole, LANES):
        values = load(f, start)
        logs = log2(if_less(values, SMALLEST_DENSITY, SMALLEST_DENSITY, values))
        store(f, start, logs * (coefficient / LOG2_E))
        sums += values * logs
    entropy: float = total(sums) * (coefficient / LOG2_E)
    for k in range(whole, len(f)):
        log = coefficient * math.log(max(f[k], SMALLEST_DENSITY))
        entropy, f[k] = entropy + f[k] * log, log
    return entropy


@cache
def _taps(variance: float, tail: float) -> Floats:
    """A Gaussian at the offsets 0, 1, 2, … for as long as it is above `tail` times its peak."""
    reach = max(1, math.floor(math.sqrt(-2 * variance * math.log(tail)) + 0.5))
    taps = np.exp(-(np.arange(reach + 1) ** 2) / (2 * variance))
    return taps / (2 * taps.sum() - taps[0])  # type: ignore[no-any-return]


def _blur(
    given: Floats, results: Sequence[Floats], passes: Sequence[tuple[int, slice]], taps: Floats
) -> None:
    """Convolve a flat grid along one axis after another, given each pass's stride and entries.

    What wraps round stays within the taps' reach of an end.
    """
    for source, result, (stride, entries) in zip([given, *results], results, passes, strict=False):
        _blur_kernel(len(taps) - 1)(source, result, stride, *entries.indices(len(given))[:2], taps)


@cache
def _blur_kernel(reach: int) -> Callable[..., None]:
    @kernel
    def blur(f: Floats, result: Floats, stride: int, start: int, stop: int, taps: Floats) -> None:
        for at in range(start, stop, LANES):
            value = taps[0] * load(f, at)
            for k in range(1, reach + 1):
                value += taps[k] * (load(f, at - k * stride) + load(f, at + k * stride))
            store(result, at, value)

    return blur


@cache
def _spread_kernel(form: Form) -> Callable[..., None]:
    @kernel
    def spread(
        x: Floats, w: Floats, shape: Shape, grid: Floats, place: Place, table: Floats
    ) -> None:
        spread_chosen(form, x, w, np.arange(len(w)), shape, grid, place, table)

    return spread


@cache
def _gather_kernel(form: Form) -> Callable[..., None]:
    @kernel
    def gather(
        x: Floats, sums: Floats, shape: Shape, grid: Floats, place: Place, table: Floats
    ) -> None:
        gather_chosen(form, x, sums, np.arange(x.shape[1]), shape, grid, place, table)

    return gather
