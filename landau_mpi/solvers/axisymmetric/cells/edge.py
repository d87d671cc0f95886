"""An absorbing edge that cuts through cells, as weights on the cells' own Gauss points.

The edge is traced as a polygon. Each weight is the integral of its point's Lagrange polynomial over
the part of the cell that is kept, or along the edge, so the cut rules are exact for polynomials.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from landau_mpi.arrays import Booleans, Floats, Integers
from landau_mpi.solvers.axisymmetric.cells.splines import Splines, divided, gauss_rule

# Whether particles are kept at these speeds and pitches, broadcast together.
Region = Callable[[Floats, Floats], Booleans]

_PARTS, _BISECTIONS = 4, 26
_TRIANGLES = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]])


@dataclass(frozen=True)
class Edge:
    """Arrays over [speed, pitch] points, for cells taken as unit squares.

    `kept` is the weight as a share of the uncut one. `lengths`, `normals` and `squares` are the
    weights of ds, n ds and n² ds as such shares, with the outward normal n by its two components.
    `direction` is the mean of n in the cell.
    """

    is_cut: Booleans
    kept: Floats
    lengths: Floats
    normals: Floats
    squares: Floats
    direction: Floats


def trace_edge(speed: Splines, pitch: Splines, region: Region) -> Edge:
    def is_kept(places: Floats) -> Booleans:
        """At places that are counted in cells. A formula may have no value at the origin."""
        v = np.interp(np.maximum(places[..., 0], 1e-9), range(speed.cells + 1), speed.edges)
        return region(v, np.interp(places[..., 1], range(pitch.cells + 1), pitch.edges))

    axes = (divided(np.arange(s.cells + 1.0), _PARTS) for s in (speed, pitch))
    nodes = is_kept(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))
    windows = np.lib.stride_tricks.sliding_window_view(nodes, (_PARTS + 1, _PARTS + 1))
    is_whole = windows[::_PARTS, ::_PARTS].all(axis=(2, 3))
    is_cut = windows[::_PARTS, ::_PARTS].any(axis=(2, 3)) & ~is_whole
    cut = np.argwhere(is_cut)

    def summed(cells: Integers, ends: Floats, factors: Floats, primitive: bool) -> Floats:
        found = np.zeros((speed.cells, pitch.cells, len(factors), speed.order, pitch.order))
        means = _means(ends - cells[:, np.newaxis], speed.order, pitch.order, primitive)
        np.add.at(found, tuple(cells.T), np.einsum("kn,nij->nkij", factors, means))
        return found.transpose(2, 0, 3, 1, 4).reshape(len(factors), len(speed.points), -1)

    def on_points(by_cell: ArrayLike) -> Floats:
        return np.asarray(np.asarray(by_cell).repeat(speed.order, -2).repeat(pitch.order, -1))

    cells, ends = _contour(cut, nodes, is_kept)
    along = (ends[:, 1] - ends[:, 0]).T
    normals, lengths = np.array([along[1], -along[0]]), np.hypot(*along) + 1e-300
    on_edge = summed(cells, ends, np.vstack([lengths, normals, normals**2 / lengths]), False)
    sums = np.zeros((3, *is_cut.shape))
    np.add.at(sums.transpose(1, 2, 0), tuple(cells.T), np.vstack([normals, lengths]).T)
    # By Green's theorem, an area's integral is that of the primitive in speed round its border.
    more_cells, sides = _far_sides(cut, is_kept)
    cells, ends = np.concatenate([cells, more_cells]), np.concatenate([ends, sides])
    (inside,) = summed(cells, ends, np.diff(ends[..., 1]).T, True)
    direction = on_points(sums[:2] / (sums[2] + 1e-300))
    kept = inside + on_points(is_whole)
    return Edge(on_points(is_cut) > 0, kept, on_edge[0], on_edge[1:3], on_edge[3:], direction)


def _contour(
    cut: Integers, nodes: Booleans, is_kept: Callable[[Floats], Booleans]
) -> tuple[Integers, Floats]:
    """The cell and the two ends of each piece of the edge, with the kept side on its left."""
    squares = np.argwhere(np.ones((_PARTS, _PARTS)))
    in_a_cell = (squares[:, np.newaxis, np.newaxis] + _TRIANGLES).reshape(-1, 3, 2)
    corners = (_PARTS * cut[:, np.newaxis, np.newaxis] + in_a_cell).reshape(-1, 3, 2)
    flags = nodes[corners[..., 0], corners[..., 1]]
    is_crossed = flags.any(axis=1) & ~flags.all(axis=1)
    corners, flags = corners[is_crossed] / _PARTS, flags[is_crossed]
    is_alone_kept = flags.sum(axis=1) == 1
    alone = (flags == is_alone_kept[:, np.newaxis]).argmax(axis=1)[:, np.newaxis]
    others = (alone + np.where(is_alone_kept[:, np.newaxis], [1, 2], [2, 1])) % 3
    rows = np.arange(len(corners))[:, np.newaxis]
    ends = _crossing(corners[rows, alone], corners[rows, others], is_kept)
    return cut.repeat(len(in_a_cell), axis=0)[is_crossed], ends


def _far_sides(cut: Integers, is_kept: Callable[[Floats], Booleans]) -> tuple[Integers, Floats]:
    """The same for what is kept of each cut cell's side of highest speed."""
    side = np.array([[(1, k / _PARTS), (1, (k + 1) / _PARTS)] for k in range(_PARTS)])
    ends = (cut[:, np.newaxis, np.newaxis] + side).reshape(-1, 2, 2)
    crossings = _crossing(ends[:, :1], ends[:, 1:], is_kept)
    return cut.repeat(_PARTS, axis=0), np.where(is_kept(ends)[..., np.newaxis], ends, crossings)


def _crossing(start: Floats, end: Floats, is_kept: Callable[[Floats], Booleans]) -> Floats:
    first, step = is_kept(start), end - start
    for _ in range(_BISECTIONS):
        step = step / 2
        start = start + step * (is_kept(start + step) == first)[..., np.newaxis]
    return start + step / 2


def _means(ends: Floats, speeds: int, pitches: int, primitive: bool) -> Floats:
    """Along each piece, of each Lagrange polynomial over its Gauss weight, or of its primitive."""
    places, weights = gauss_rule(speeds)
    x, y = (2 * (ends[:, :1] + places[:, np.newaxis] * np.diff(ends, axis=1)) - 1).T
    in_x, in_y = (
        (legendre.legvander(2 * gauss_rule(n)[0] - 1, n - 1) * (2 * np.arange(n) + 1)).T
        for n in (speeds, pitches)
    )
    in_x = legendre.legint(in_x, lbnd=-1, scl=0.5) if primitive else in_x
    across, along = (legendre.legvander(z.T, len(c) - 1) @ c for z, c in ((x, in_x), (y, in_y)))
    return np.asarray((across * weights[:, np.newaxis]).swapaxes(1, 2) @ along)
