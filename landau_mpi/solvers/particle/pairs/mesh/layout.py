"""Where a mesh and each rank's patches of it lie, and which rank convolves what."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from landau_mpi.arrays import Floats, NodeBox, even_slices
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.slabs import Patches
from landau_mpi.solvers.particle.pairs.mesh.splines import nodes_of_cells
from landau_mpi.solvers.particle.pairs.mesh.waves import MOST_NODES, dealt_waves


@dataclass(frozen=True)
class Cover:
    """A `grid` that holds some particles, and each rank's box in it."""

    grid: NodeBox
    boxes: tuple[NodeBox, ...]


@dataclass(frozen=True, eq=False)
class MeshExtent:
    """`shape` is that of the box around the sources and the targets."""

    sources: Cover
    targets: Cover
    shape: tuple[int, ...]
    by_waves: bool


# From one evaluation to the next, the particles seldom leave their cells.
@lru_cache(maxsize=16)
def layout_for(cells: bytes, size: int, order: int, may_use_waves: bool) -> MeshExtent | None:
    """From each rank's lowest and highest cells of sources and of targets, if there are any."""
    sides = np.frombuffer(cells).reshape(2, size, 2, -1)
    sources, targets = (_nodes(ends, order) for ends in sides)
    whole = _nodes(np.concatenate(sides), order)
    if not (sources and targets and whole):
        return None
    shape = tuple(map(len, whole))
    by_waves = may_use_waves and math.prod(shape) <= MOST_NODES[len(shape)]

    def cover(grid: NodeBox, by_rank: Floats) -> Cover:
        nothing = tuple(nodes[:0] for nodes in grid)
        boxes = (_between(low, high, order) or nothing for low, high in by_rank.tolist())
        # Whole planes of the fields need no copy.
        return Cover(grid, tuple((box[0], *grid[1:]) if by_waves else box for box in boxes))

    grids = (sources, targets) if by_waves else (whole, whole)
    return MeshExtent(cover(grids[0], sides[0]), cover(grids[1], sides[1]), shape, by_waves)


def _nodes(ends: Floats, order: int) -> NodeBox | None:
    return _between(ends[:, 0].min(axis=0).tolist(), ends[:, 1].max(axis=0).tolist(), order)


def _between(low: list[float], high: list[float], order: int) -> NodeBox | None:
    return nodes_of_cells(low, high, order) if all(map(math.isfinite, low + high)) else None


@lru_cache(maxsize=16)
def patches_for_fft(ranks: Ranks, cover: Cover) -> Patches:
    """Each rank's slab is an even share."""
    planes = cover.grid[0]
    slabs = [planes[share] for share in even_slices(len(planes), ranks.size)]
    return Patches(ranks, cover.grid, cover.boxes, slabs)


@lru_cache(maxsize=8)
def deal(ranks: Ranks, layouts: tuple[MeshExtent, ...]) -> list[tuple[range, Patches, Patches]]:
    """For each mesh: this rank's waves, and the ways of the charges and of the fields.

    A rank's slab is the whole grid if it has any waves, and otherwise nothing.
    """
    boxes = [(one.sources.grid, one.targets.grid) for one in layouts]
    by_rank = [dealt_waves(boxes, rank, ranks.size) for rank in range(ranks.size)]

    def patches(cover: Cover, shares: tuple[range, ...]) -> Patches:
        slabs = [cover.grid[0][: None if share else 0] for share in shares]
        return Patches(ranks, cover.grid, cover.boxes, slabs)

    return [
        (shares[ranks.rank], patches(one.sources, shares), patches(one.targets, shares))
        for one, shares in zip(layouts, zip(*by_rank, strict=True), strict=True)
    ]
