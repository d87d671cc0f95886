"""dv_i/dt = b(v_i) − D(v_i) G_i, with D = A∗w and b = A∗(wG) interpolated from one mesh."""

import math
from functools import lru_cache, partial

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.pairs.mesh.convolution import convolve, period_for
from landau_mpi.pairs.mesh.kernel import kernel_amplitudes, kernel_spectrum
from landau_mpi.pairs.mesh.settings import MeshSettings
from landau_mpi.pairs.mesh.spline_kernels import Some
from landau_mpi.pairs.mesh.splines import Box, Patch, first_nodes
from landau_mpi.pairs.mesh.waves import MOST_NODES, Waves, convolve_by_waves
from landau_mpi.pairs.mesh.zones import Zone, bounds_of
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.slabs import Patches

# A mesh may have this many nodes, plus so many for each particle.
_FREE_NODES, _NODES_PER_PARTICLE = 1 << 23, 16
# On more ranks, adding up a whole mesh would cost more than an FFT's exchanges.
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
        order, scale = settings.order, spacing ** (self.gamma + 2)
        if not np.isfinite([sources.box, targets.box]).all():
            return

        def box_for(ends: Floats) -> Box:
            low, high = first_nodes(ends, origin, spacing, order).tolist()
            return tuple(range(a, b + order) for a, b in zip(low, high, strict=True))

        whole = box_for(bounds_of([sources, targets]))
        shape = [*map(len, whole)]
        self._require_few_nodes(shape, len(targets.indices) + len(sources.indices))
        periods = tuple(period_for(nodes, margin) for nodes in shape)
        is_small = self.ranks.size <= _FEW_RANKS and math.prod(shape) <= MOST_NODES[len(shape)]
        # Each rank's box. All have the same on a small mesh; otherwise it holds their particles.
        nothing = tuple(nodes[:0] for nodes in whole)
        source_boxes, target_boxes = (
            [box_for(zone.box)] * self.ranks.size
            if is_small
            else [box_for(ends) if np.isfinite(ends).all() else nothing for ends in zone.boxes]
            for zone in (sources, targets)
        )
        source, target = source_boxes[self.ranks.rank], target_boxes[self.ranks.rank]
        charges = Patch(origin, spacing, order, source).spread(sources.group, Some(sources.indices))
        charges *= scale
        if is_small:
            fields = self._by_waves(charges, source, target, settings, periods)
        else:
            fields = self._by_fft(charges, whole, source_boxes, target_boxes, settings, periods)
        patch = Patch(origin, spacing, order, target)
        patch.gather(fields, targets.group, Some(targets.indices), rates)

    def _by_waves(
        self,
        charges: Floats,
        source: Box,
        target: Box,
        settings: MeshSettings,
        periods: tuple[int, ...],
    ) -> Floats:
        waves = tuple(Waves(period // 2 + 1, period, 0.0) for period in periods)
        self.ranks.add_up([charges])
        amplitudes = self._amplitudes(settings, periods)
        fields = convolve_by_waves(self.ranks, charges, source, target, waves, amplitudes)
        self.ranks.add_up([fields])
        return fields

    def _by_fft(
        self,
        charges: Floats,
        whole: Box,
        sources: list[Box],
        targets: list[Box],
        settings: MeshSettings,
        periods: tuple[int, ...],
    ) -> Floats:
        def patches(boxes: list[Box]) -> Patches:
            ends = np.array([[(nodes.start, nodes.stop) for nodes in box] for box in boxes])
            ends = ends.swapaxes(1, 2) - [nodes.start for nodes in whole]
            return Patches(self.ranks, [*map(len, whole)], ends.tolist())

        slab = patches(sources).add_into_slab(charges)
        slab = convolve(self.ranks, slab, len(whole[0]), periods, self._spectrum(settings, periods))
        return patches(targets).add_into_patch(slab)

    def _require_few_nodes(self, shape: list[int], particles: int) -> None:
        if math.prod(shape) <= _FREE_NODES:
            return
        allowed = 4 * most_nodes(int(self.ranks.sum(particles)))
        if math.prod(shape) > allowed:
            raise RunError(
                f"the particles have spread over {' × '.join(map(str, shape))} mesh nodes, nearly "
                'all empty; method.pair_sum = "tree" suits clustered particles'
            )
