"""dv_i/dt = b(v_i) − D(v_i) G_i, with D = A∗w and b = A∗(wG) interpolated from one mesh."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from landau_mpi.arrays import Floats, Integers, NodeBox
from landau_mpi.errors import RunError
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.mesh.channels import field_channels
from landau_mpi.solvers.particle.pairs.mesh.convolution import convolve, period_for
from landau_mpi.solvers.particle.pairs.mesh.kernel import kernel_amplitudes, kernel_spectrum
from landau_mpi.solvers.particle.pairs.mesh.layout import (
    MeshExtent,
    deal,
    layout_for,
    patches_for_fft,
)
from landau_mpi.solvers.particle.pairs.mesh.settings import MeshSettings
from landau_mpi.solvers.particle.pairs.mesh.splines import Some, Splines, patch_table
from landau_mpi.solvers.particle.pairs.mesh.waves import Convolution, wave_counts
from landau_mpi.solvers.particle.pairs.mesh.zones import Zone

# A mesh may have this many nodes, plus so many for each particle.
_FREE_NODES, _NODES_PER_PARTICLE = 1 << 23, 16
# On more ranks, sending each a whole mesh would cost more than an FFT's exchanges.
_FEW_RANKS = 4


def most_nodes(particles: int) -> int:
    return _FREE_NODES + _NODES_PER_PARTICLE * particles


@dataclass(frozen=True)
class Task:
    """To fill the targets' columns of `rates`, unless there is nothing to sum.

    The mesh has a node at `origin`, and `margin` more in its period than it needs.
    """

    targets: Zone
    sources: Zone
    origin: Floats
    spacing: float
    settings: MeshSettings
    margin: int
    rates: Floats

    def layout(self) -> MeshExtent | None:
        ends = np.array([self.sources.boxes, self.targets.boxes])
        cells = np.floor((ends - self.origin) * (1 / self.spacing))
        size = len(self.sources.boxes)
        return layout_for(cells.tobytes(), size, self.settings.order, size <= _FEW_RANKS)

    def periods(self, layout: MeshExtent) -> tuple[int, ...]:
        return tuple([period_for(nodes, self.margin) for nodes in layout.shape])

    def spread(self, box: NodeBox) -> Floats:
        shape, group = [*map(len, box)], self.sources.group
        charges = self._splines(box, self.sources).spread(group, math.prod(shape))
        return charges.reshape(*shape, group.dimension + 1)

    def gather(self, box: NodeBox, fields: Floats) -> None:
        self._splines(box, self.targets).gather(fields, self.targets.group, self.rates)

    def _splines(self, box: NodeBox, zone: Zone) -> Splines:
        order, some = self.settings.order, Some(zone.indices, np.array([0, len(zone.indices)]))
        return Splines(some, _table_of(box, order), self.origin, self.spacing, order)


class Mesh:
    """Sums on meshes that just hold the particles. It keeps the kernel's last few `spectra`."""

    def __init__(self, ranks: Ranks, gamma: float, spectra: int) -> None:
        self.ranks, self.gamma = ranks, gamma
        keep = lru_cache(maxsize=spectra)
        self._spectrum = keep(partial(kernel_spectrum, ranks, gamma))
        whole = keep(partial(kernel_spectrum, Ranks(), gamma))
        self._amplitudes = keep(lambda counts, *mesh: kernel_amplitudes(whole(*mesh), counts))

    def put_rates(self, tasks: Sequence[Task]) -> None:
        laid_out = [(task, layout) for task in tasks if (layout := task.layout())]
        for task, layout in laid_out:
            if not layout.by_waves:
                self._by_fft(task, layout)
        self._by_waves([(task, layout) for task, layout in laid_out if layout.by_waves])

    def _by_fft(self, task: Task, layout: MeshExtent) -> None:
        ranks, periods = self.ranks, task.periods(layout)
        sources, targets = layout.sources, layout.targets
        self._require_few_nodes(layout.shape, len(task.targets.indices) + len(task.sources.indices))
        slab = patches_for_fft(ranks, sources).add_into_slab(task.spread(sources.boxes[ranks.rank]))
        slab *= task.spacing ** (self.gamma + 2)
        slab = convolve(
            ranks, slab, layout.shape[0], periods, self._spectrum(task.settings, periods)
        )
        task.gather(targets.boxes[ranks.rank], patches_for_fft(ranks, targets).add_into_patch(slab))

    def _by_waves(self, small: Sequence[tuple[Task, MeshExtent]]) -> None:
        """All the meshes go together, so that each is convolved on as few ranks as can be."""
        rank, dealt = self.ranks.rank, deal(self.ranks, tuple([layout for _, layout in small]))
        values = [task.spread(layout.sources.boxes[rank]) for task, layout in small]
        values = [there.add_into_slab(x) for (_, there, _), x in zip(dealt, values, strict=True)]
        values = [
            self._fields(*one, waves, x)
            for one, (waves, _, _), x in zip(small, dealt, values, strict=True)
        ]
        values = [back.add_into_patch(x) for (_, _, back), x in zip(dealt, values, strict=True)]
        for (task, layout), fields in zip(small, values, strict=True):
            task.gather(layout.targets.boxes[rank], fields)

    def _fields(self, task: Task, layout: MeshExtent, waves: range, charges: Floats) -> Floats:
        source, target = layout.sources.grid, layout.targets.grid
        planes = len(target[0]) if waves else 0
        fields = np.empty((planes, *map(len, target[1:]), field_channels(len(target))))
        if waves:
            counts, scale = wave_counts(source, target), task.spacing ** (self.gamma + 2)
            amplitudes = self._amplitudes(counts, task.settings, task.periods(layout))
            Convolution(source, target, amplitudes, waves)(charges, scale, fields)
        return fields

    def _require_few_nodes(self, shape: Sequence[int], particles: int) -> None:
        if math.prod(shape) <= _FREE_NODES:
            return
        allowed = 4 * most_nodes(int(self.ranks.sum(particles)))
        if math.prod(shape) > allowed:
            raise RunError(
                f"the particles have spread over {' × '.join(map(str, shape))} mesh nodes, nearly "
                'all empty; method.pair_sum = "tree" suits clustered particles'
            )


@lru_cache(maxsize=32)
def _table_of(box: NodeBox, order: int) -> Integers:
    return patch_table([(0, 0, box)], order)
