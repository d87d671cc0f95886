"""dv_i/dt = b(v_i) − D(v_i) G_i, with D = A∗w and b = A∗(wG) interpolated from one mesh."""

import math
from functools import lru_cache, partial

import numpy as np

from landau_mpi.arrays import Box, Floats, even_slices
from landau_mpi.errors import RunError
from landau_mpi.pairs.mesh.convolution import convolve, period_for
from landau_mpi.pairs.mesh.kernel import kernel_amplitudes, kernel_spectrum
from landau_mpi.pairs.mesh.settings import MeshSettings
from landau_mpi.pairs.mesh.spline_kernels import Some
from landau_mpi.pairs.mesh.splines import Patch, touched_nodes
from landau_mpi.pairs.mesh.waves import MOST_NODES, Waves, convolve_by_waves
from landau_mpi.pairs.mesh.zones import Zone, bounds_of
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.slabs import Patches

# A mesh may have this many nodes, plus so many for each particle.
_FREE_NODES, _NODES_PER_PARTICLE = 1 << 23, 16
# On more ranks, sending each a whole mesh would cost more than an FFT's exchanges.
_FEW_RANKS = 4


def most_nodes(particles: int) -> int:
    return _FREE_NODES + _NODES_PER_PARTICLE * particles


class Mesh:
    """Sums on meshes that just hold the particles. It keeps the kernel's last few `spectra`."""

    def __init__(self, ranks: Ranks, gamma: float, spectra: int) -> None:
        self.ranks, self.gamma = ranks, gamma
        self._spectrum = lru_cache(maxsize=spectra)(partial(kernel_spectrum, ranks, gamma))
        self._amplitudes = lru_cache(maxsize=spectra)(partial(kernel_amplitudes, gamma))

    def put_rates(
        self,
        targets: Zone,
        sources: Zone,
        origin: Floats,
        spacing: float,
        settings: MeshSettings,
        margin: int,
        rates: Floats,
    ) -> None:
        """Fill the targets' columns of `rates`, unless there is nothing to sum.

        The mesh has a node at `origin`, and `margin` more in its period than it needs.
        """
        ranks, order = self.ranks, settings.order
        if not np.isfinite([sources.box, targets.box]).all():
            return
        whole = touched_nodes(bounds_of([sources, targets]), origin, spacing, order)
        shape = [*map(len, whole)]
        self._require_few_nodes(shape, len(targets.indices) + len(sources.indices))
        periods = tuple(period_for(nodes, margin) for nodes in shape)
        by_waves = ranks.size <= _FEW_RANKS and math.prod(shape) <= MOST_NODES[len(shape)]

        def patch_for(zone: Zone) -> tuple[Patch, Patches, Box]:
            grid = touched_nodes(zone.box, origin, spacing, order) if by_waves else whole
            nothing = tuple(nodes[:0] for nodes in grid)
            boxes = tuple(
                touched_nodes(ends, origin, spacing, order) if ends[0, 0] < math.inf else nothing
                for ends in zone.boxes
            )
            if by_waves:
                # Whole planes of the fields need no copy.
                boxes = tuple((box[0], *grid[1:]) for box in boxes)
            patches = _patches(ranks, grid, boxes, by_waves)
            return Patch(origin, spacing, order, boxes[ranks.rank]), patches, grid

        patch, patches, source = patch_for(sources)
        slab = patches.add_into_slab(patch.spread(sources.group, Some(sources.indices)))
        scale = float(spacing ** (self.gamma + 2))
        patch, patches, target = patch_for(targets)
        if by_waves:
            waves = tuple(Waves(period // 2 + 1, period, 0.0) for period in periods)
            amplitudes, share = self._amplitudes(settings, periods), ranks.share(waves[0].number)
            slab = convolve_by_waves(slab, source, target, waves, amplitudes, share, scale)
        else:
            slab *= scale
            slab = convolve(ranks, slab, shape[0], periods, self._spectrum(settings, periods))
        patch.gather(patches.add_into_patch(slab), targets.group, Some(targets.indices), rates)

    def _require_few_nodes(self, shape: list[int], particles: int) -> None:
        if math.prod(shape) <= _FREE_NODES:
            return
        allowed = 4 * most_nodes(int(self.ranks.sum(particles)))
        if math.prod(shape) > allowed:
            raise RunError(
                f"the particles have spread over {' × '.join(map(str, shape))} mesh nodes, nearly "
                'all empty; method.pair_sum = "tree" suits clustered particles'
            )


@lru_cache(maxsize=16)
def _patches(ranks: Ranks, grid: Box, boxes: tuple[Box, ...], by_waves: bool) -> Patches:
    """With waves, each rank's slab is the whole grid; for an FFT it is a share."""
    shares = [slice(None)] * ranks.size if by_waves else even_slices(len(grid[0]), ranks.size)
    return Patches(ranks, grid, boxes, [grid[0][share] for share in shares])
