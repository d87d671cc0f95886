"""The score on following nodes, for particles that fill a box.

The wider densities are the narrow one convolved on the nodes, which costs far less than wider
stencils. Each rank takes the logarithms on its own planes, so only one grid travels each way.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, aligned_zeros, even_slices
from landau_mpi.errors import RunError
from landau_mpi.jit import kernel
from landau_mpi.jit.lanes import LANES
from landau_mpi.parallel.ranks import Ranks
from landau_mpi.parallel.slabs import Patches
from landau_mpi.particles import Particles
from landau_mpi.score.blurs import NO_BLUR, add_wide_logarithms, gaussian_taps, put_logarithms
from landau_mpi.score.entropy import TERMS
from landau_mpi.score.factor_table import Form, new_table
from landau_mpi.score.gaussian import Shape, shape_for, stencil_width
from landau_mpi.score.transfer import Place, gather_chosen, spread_chosen

# Particles may spread over this many times their lattice's box before it counts as a fault.
_FARTHEST = 4


@dataclass(frozen=True)
class CompactScore:
    """As `GridEntropy` with `follow`, for lattices whose nodes are one apart."""

    ranks: Ranks
    order: int
    tail: float

    def __call__(self, particles: Particles) -> Floats:
        """F in d rows, then the estimate of log f, whose weighted sum is the entropy."""
        ranks, x, lattice = self.ranks, particles.velocities, particles.lattice
        d, width = len(x), stencil_width(lattice.epsilon, 1.0, self.tail)
        form, shape = Form(d, width, normalised=True), shape_for(lattice, lattice.epsilon, width)
        (first, _), *wider = TERMS[self.order]
        blurs = [gaussian_taps((m - 1) * lattice.epsilon, self.tail) for _, m in wider]
        reach = len(blurs[-1]) // 2 if blurs else 0
        lowest, whole, boxes = _boxes(ranks, particles, width)
        # The widest density has `reach` more planes at each end, and each plane needs so many.
        shares = even_slices(whole[0] + 2 * reach, ranks.size)
        slabs = [_within(s.start - 2 * reach, s.stop, whole[0], s.stop > s.start) for s in shares]
        patches = Patches(ranks, whole, boxes, slabs)

        size, corner = patches.own_shape, np.add(lowest, boxes[ranks.rank][0]).tolist()
        strides = [math.prod(size[axis + 1 :]) for axis in range(d)]
        place = Place(-int(np.dot(corner, strides)), strides[-2], strides[0], -1)
        patch = aligned_zeros(*size)
        _spread_kernel(form)(x, particles.weights, shape, patch.ravel(), place)

        slab, offset = patches.add_into_slab(patch), reach + slabs[ranks.rank].start
        logs = aligned_zeros(*slab.shape)
        start, stop = shares[ranks.rank].start - offset, shares[ranks.rank].stop - offset
        own = _within(start, stop, len(slab), True)
        put_logarithms(slab[own].ravel(), first, logs[own].ravel())
        planes = len(slab), whole[1] if d == 3 else 1, whole[-1]
        for (coefficient, _), taps in zip(wider, blurs, strict=True):
            along = taps, taps if d == 3 else NO_BLUR
            add_wide_logarithms(slab.reshape(planes), (start, stop), *along, coefficient, logs)

        sums = np.empty((d + 1, len(particles)))
        _gather_kernel(form)(x, sums, shape, patches.add_into_patch(logs).ravel(), place)
        return sums


def _within(start: int, stop: int, count: int, is_wanted: bool) -> slice:
    return slice(max(start, 0), max(min(stop, count), start, 0)) if is_wanted else slice(0, 0)


def _boxes(
    ranks: Ranks, particles: Particles, width: int
) -> tuple[list[int], list[int], list[list[list[int]]]]:
    """The lowest cell, the shape of the grid that holds all stencils, and each rank's box of it."""
    x, lattice = particles.velocities, particles.lattice
    ends = np.array([x.min(axis=1, initial=np.inf), x.max(axis=1, initial=-np.inf)])
    everywhere = ranks.stack(np.floor(ends - lattice.origin))
    low, high = everywhere[:, 0].min(axis=0), everywhere[:, 1].max(axis=0)
    if not (high - low).max() < _FARTHEST * lattice.cells + 2 * width:
        raise RunError(f"the particles of {particles.name} have left their lattice far behind")
    # A rank without particles gets a patch in the corner.
    boxes = (np.where(np.isfinite(everywhere), everywhere, low) - low).astype(np.int64).tolist()
    whole = [int(extent) + width for extent in high - low]
    # Rows are whole vectors. A spare one takes the idle lanes of the last stencil, and an odd
    # number keeps the planes from competing for the same places in the cache.
    whole[-2:] = (whole[-2] + 1) | 1, -(-whole[-1] // LANES) * LANES
    for start, stop in boxes:
        stop[:] = [cell + width for cell in stop]
        stop[-2] = whole[-2] if stop[-2] + 2 >= whole[-2] else stop[-2] + 1
        start[-1], stop[-1] = 0, whole[-1]
    return low.astype(np.int64).tolist(), whole, boxes


@cache
def _spread_kernel(form: Form) -> Callable[..., None]:
    @kernel
    def spread(x: Floats, weights: Floats, shape: Shape, grid: Floats, place: Place) -> None:
        everyone, table = np.arange(len(weights)), new_table(form)
        spread_chosen(form, x, weights, everyone, shape, grid, place, table)

    return spread


@cache
def _gather_kernel(form: Form) -> Callable[..., None]:
    @kernel
    def gather(x: Floats, sums: Floats, shape: Shape, grid: Floats, place: Place) -> None:
        gather_chosen(form, x, sums, np.arange(x.shape[1]), shape, grid, place, new_table(form))

    return gather
