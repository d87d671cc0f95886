"""f itself, from particles in their own frame: the mollifier undone, and values between nodes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from landau_mpi.arrays import Booleans, Floats, Integers, along_each_axis, even_slices
from landau_mpi.jit import kernel
from landau_mpi.jit.lanes import LANES, load, splat, store, total
from landau_mpi.jit.splines import spline_pieces, spline_weights
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.slabs import joined, transpose
from landau_mpi.physics.moments import Moments, moments_of
from landau_mpi.solvers.particle.lattice.frames import Frame
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles
from landau_mpi.solvers.particle.score.density import SMALLEST_DENSITY, density_of
from landau_mpi.solvers.particle.score.tilt import tilted

# Each pass of the deconvolution gains two orders in h, and lets a little more grain through. A
# remap wants the particles' own f. For output, one pass makes it as sharp as the score sees it;
# more would show how the particles make up for the mollifier.
_PASSES_AND_SPLINE_ORDER = {True: (8, 6), False: (1, 4)}
_LEAST_FACTOR, _MOST_FACTOR = 0.5, 1.5
_FAINTEST = 1e-30  # of the peak

# A narrower Gaussian would let the grain of the particles through.
_LEAST_EPSILON = 0.76
_MARGIN = 5  # nodes beyond the last particle


class NodalDensity:
    """The weights at the lattice's nodes whose mollified density is that of the particles.

    Ranks share the work by planes, and each keeps the whole result. It is `sharp`
    for a remap, and not for output.
    """

    def __init__(self, ranks: Ranks, particles: Particles, frame: Frame, sharp: bool) -> None:
        passes, self._order = _PASSES_AND_SPLINE_ORDER[sharp]
        x, lattice = frame.positions(particles.velocities), particles.lattice
        epsilon = max(lattice.epsilon, _LEAST_EPSILON)
        self._frame, self._density = frame, float(ranks.sum(particles.weights.sum()))
        # Strays are left out, since they would make the box as large as they like.
        near = np.abs(x).max(axis=0) < 2 * lattice.half_width + _MARGIN
        low = np.floor(ranks.min(x.min(axis=1, initial=np.inf, where=near)) - lattice.origin)
        high = np.ceil(ranks.max(x.max(axis=1, initial=-np.inf, where=near)) - lattice.origin)
        shape = (high - low).astype(int) + 2 * _MARGIN + 1
        self._origin, cells = lattice.origin + low - _MARGIN, int(shape.max())
        box = Lattice(tuple(self._origin + (cells - 1) / 2), cells / 2, cells, epsilon)
        unit = replace(
            particles, lattice=box, velocities=x, weights=particles.weights / self._density
        )
        planes = density_of(ranks, unit, order=2).box_planes()
        # The slabs stay those of the cubic box, and are empty beyond the shape.
        own = even_slices(cells, ranks.size)[ranks.rank]
        mollified = planes[:, *map(slice, shape[1:])].copy()
        mollified[max(shape[0] - own.start, 0) :] = 0.0
        moments = moments_of(ranks, x - self._origin[:, np.newaxis], unit.weights * near)
        # The fourth root of f is far smoother than f, and unlike log f has no cliff where f ends.
        sharpened = _deconvolved(ranks, mollified, cells, epsilon, passes)
        roots = np.sqrt(np.sqrt(_with(ranks, moments, sharpened)))
        self._shape, self._is_occupied = shape, _widened(joined(ranks, roots > 0, cells)).ravel()
        filters = [_spline_filter(n, self._order) for n in shape]
        # A spare plane takes the idle lanes of the last vector.
        filters[0] = np.pad(filters[0], [(0, cells + 1 - shape[0]), (0, cells - shape[0])])
        self._splines = joined(ranks, _along_axes(ranks, roots, filters), cells + 1).ravel()

    def __call__(self, velocities: Floats) -> Floats:
        """f at (d, n) velocities."""
        places = self._frame.positions(velocities) - self._origin[:, np.newaxis]
        nodes = self._shape, self._is_occupied, self._splines, spline_pieces(self._order)
        roots = _interpolation_kernel(len(places), self._order)(places, *nodes)
        return np.square(np.square(roots)) * (self._density / self._frame.cell_volumes(velocities))


@lru_cache(maxsize=32)
def _spline_filter(nodes: int, order: int) -> Floats:
    """The matrix from values at the nodes to the coefficients of their splines."""
    # scipy.ndimage has this, but its import takes a fifth of a process's start.
    at_nodes = enumerate(spline_pieces(order)[0, :order], start=1 - order // 2)
    return np.linalg.inv(sum(value * np.eye(nodes, k=offset) for offset, value in at_nodes))


@cache
def _interpolation_kernel(d: int, order: int) -> Callable[..., Floats]:
    """scipy's interpolation would take a third of a remap."""

    @kernel
    def interpolated(
        places: Floats, shape: Integers, is_occupied: Booleans, splines: Floats, pieces: Floats
    ) -> Floats:
        """Zero where the splines are negative, or the nearest node is empty or near an edge."""
        values, weights = np.zeros(places.shape[1]), np.ones((3, LANES))
        for i in range(len(values)):
            corner, nearest, is_inside = 0, 0, True
            for axis in range(d):
                x = places[axis, i]
                is_inside = is_inside and order // 2 - 1 <= x < shape[axis] - order // 2
                if is_inside:
                    store(
                        weights, (axis + 3 - d) * LANES, spline_weights(order, pieces, x - int(x))
                    )
                    corner = corner * shape[axis] + int(x) - (order // 2 - 1)
                    nearest = nearest * shape[axis] + int(x + 0.5)
            if is_inside and is_occupied[nearest]:
                column = splat(0.0)
                for p in range(order if d == 3 else 1):
                    sheet = splat(0.0)
                    for q in range(order):
                        at = corner + (p * shape[d - 2] + q) * shape[d - 1]
                        sheet += weights[1, q] * load(splines, at)
                    column += weights[0, p] * sheet
                values[i] = max(total(column * load(weights, 2 * LANES)), 0.0)
        return values

    return interpolated


def _with(ranks: Ranks, moments: Moments, z: Floats) -> Floats:
    """A slab, tilted along each axis in turn to these moments of the nodes' indices."""
    start, planes = ranks.offset(len(z))
    for axis in np.flatnonzero(moments.variances > 1):
        others = tuple(k for k in range(z.ndim) if k != axis)
        own = slice(None) if axis else slice(start, start + len(z))
        sums = np.zeros(z.shape[axis] if axis else planes)
        sums[own] = z.sum(axis=others)
        sums = ranks.sum(sums)
        y = (np.arange(len(sums)) - moments.drift[axis]) / np.sqrt(moments.variances[axis])
        if (wanted := tilted(Ranks(), y[np.newaxis], sums, mixed=False)) is not None:
            z = z * np.expand_dims((wanted / np.maximum(sums, SMALLEST_DENSITY))[own], others)
    return z * (moments.density / ranks.sum(z.sum()))  # type: ignore[no-any-return]


def _widened(marks: Booleans) -> Booleans:
    """The marked nodes, and all that are next to them, also along a diagonal."""
    for axis in range(marks.ndim):
        before, marks = marks.swapaxes(0, axis), marks.copy()
        marks.swapaxes(0, axis)[1:] |= before[:-1]
        marks.swapaxes(0, axis)[:-1] |= before[1:]
    return marks


def _along_axes(ranks: Ranks, slab: Floats, matrices: list[Floats]) -> Floats:
    """This rank's slab of a grid times a matrix along each axis."""
    columns = along_each_axis(transpose(ranks, slab, 1, 0, matrices[0].shape[1]), matrices[:1])
    slab = transpose(ranks, columns, 0, 1, slab.shape[1])
    return (matrices[1] @ slab if slab.ndim == 3 else slab) @ matrices[-1].T


def _deconvolved(ranks: Ranks, slab: Floats, planes: int, epsilon: float, passes: int) -> Floats:
    """z with ψ∗z = f_ε, by passes of z ← z f_ε/(ψ∗z), which keep it positive."""
    reach = np.arange(-planes, planes + 1)
    kernel = np.exp(-np.minimum(reach**2 / (2 * epsilon), 300))
    kernel = np.where(kernel > _FAINTEST, kernel / kernel.sum(), 0.0)
    indices = (np.arange(count) for count in (planes, *slab.shape[1:]))
    matrices = [kernel[np.subtract.outer(k, k) + planes] for k in indices]

    def ratio(z: Floats) -> Floats:
        return slab / np.maximum(_along_axes(ranks, z, matrices), SMALLEST_DENSITY)

    z = slab * ratio(slab)
    for _ in range(passes):
        z[z < _FAINTEST * ranks.max(z.max(initial=0.0))] = 0.0
        z *= np.clip(ratio(z), _LEAST_FACTOR, _MOST_FACTOR)
    return z
