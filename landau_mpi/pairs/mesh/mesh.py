"""dv_i/dt = b(v_i) − D(v_i) G_i, with D = A∗w and b = A∗(wG) interpolated from one mesh."""

import math
from functools import lru_cache, partial

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.pairs.mesh.convolution import convolve, period_for
from landau_mpi.pairs.mesh.kernel import kernel_spectrum
from landau_mpi.pairs.mesh.settings import MeshSettings
from landau_mpi.pairs.mesh.spline_kernels import Some
from landau_mpi.pairs.mesh.splines import Patch, first_nodes
from landau_mpi.pairs.mesh.zones import Zone
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.slabs import Patches

# A mesh may have this many nodes, plus so many for each particle.
_FREE_NODES, _NODES_PER_PARTICLE = 1 << 23, 16


def most_nodes(particles: int) -> int:
    return _FREE_NODES + _NODES_PER_PARTICLE * particles


class Mesh:
    """Sums on meshes that just hold the particles. It keeps the kernel's last few `spectra`."""

    def __init__(self, ranks: Ranks, gamma: float, spectra: int) -> None:
        self.ranks, self.gamma = ranks, gamma
        self._spectrum = lru_cache(maxsize=spectra)(partial(kernel_spectrum, ranks, gamma))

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
        corners = np.vstack([sources.box, targets.box])
        if not np.isfinite(corners).all():
            return
        touched = first_nodes(corners, origin, spacing, order)
        low = touched.min(axis=0)
        shape = [int(nodes) for nodes in touched.max(axis=0) + order - low]
        self._require_few_nodes(shape, len(targets.indices) + len(sources.indices))

        def patch_for(boxes: Floats) -> tuple[Patch, Patches]:
            # A rank without particles gets an empty patch.
            has_some = np.isfinite(boxes).all(axis=(1, 2), keepdims=True)
            nodes = first_nodes(np.where(has_some, boxes, origin), origin, spacing, order)
            nodes = np.where(has_some, nodes + np.array([[0], [order]]), low)
            patch = Patch(origin, spacing, order, nodes[ranks.rank])
            return patch, Patches(ranks, shape, (nodes - low).tolist())

        patch, patches = patch_for(sources.boxes)
        slab = patches.add_into_slab(patch.spread(sources.group, Some(sources.indices)))
        slab *= spacing ** (self.gamma + 2)
        periods = tuple(period_for(nodes, margin) for nodes in shape)
        slab = convolve(ranks, slab, shape[0], periods, self._spectrum(settings, periods))
        patch, patches = patch_for(targets.boxes)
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
