"""The exact pair sum to a tolerance: a mesh for the bulk, and the rest one by one."""

import math
from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.pairs.mesh.kernel import smoothing_series
from landau_mpi.solvers.particle.pairs.mesh.mesh import Mesh, Task
from landau_mpi.solvers.particle.pairs.mesh.near import near_rates
from landau_mpi.solvers.particle.pairs.mesh.settings import MeshSettings
from landau_mpi.solvers.particle.pairs.mesh.zones import Zone, Zones, bounds_of, find_zones
from landau_mpi.solvers.particle.pairs.rows import sum_with_few

_HALO_SETTINGS = MeshSettings(spacing=4.0, order=4)
_HALO_CELLS = 24


class MeshSum:
    """A fine mesh covers the core of the particles, so that light or far ones cost little.

    The halo feels the core through a coarse mesh. It is too light to matter to the core, which
    gets its momentum and energy through `Conserving`. Strays are summed exactly, both ways.
    """

    def __init__(
        self, ranks: Ranks, gamma: float, settings: MeshSettings, tolerance: float
    ) -> None:
        self.ranks, self.gamma, self.settings = ranks, gamma, settings
        self._halo_share, self._light_share = tolerance**2, tolerance / 10
        self._mesh = Mesh(ranks, gamma, spectra=3)

    def __call__(self, first: Group, second: Group) -> tuple[Floats, Floats]:
        groups = [first] if second is first else [first, second]
        zones = [find_zones(self.ranks, group, self._halo_share) for group in groups]
        rates = [np.zeros_like(group.scores) for group in groups]
        cores, halos = [], []
        for own, other, rate in zip(zones, zones[::-1], rates, strict=True):
            cores.append(self._core_task(own.core, other.core, rate))
            if not own.halo.is_empty:
                halos.append(self._halo_task(own.halo, other.core, rate))
        self._mesh.put_rates(cores + halos)
        for task in cores if self.settings.near_radius else ():
            self._add_near_rates(task)
        if any(zone.stray_count for zone in zones):
            self._add_strays(groups, zones, rates)
        return rates[0], rates[-1]

    def nodes(self, groups: Sequence[Group]) -> float:
        """Of the fine mesh."""
        cores = [find_zones(self.ranks, group, self._halo_share).core for group in groups]
        spacing = self.settings.spacing * max(group.spacing for group in groups)
        return float(math.prod(_extent(cores) / spacing + self.settings.order))

    def _core_task(self, targets: Zone, sources: Zone, rates: Floats) -> Task:
        settings = self.settings
        coarser = max(targets.group, sources.group, key=lambda g: (g.spacing, *g.origin))
        spacing = settings.spacing * coarser.spacing
        return Task(targets, sources, coarser.origin, spacing, settings, _margin(settings), rates)

    def _add_near_rates(self, task: Task) -> None:
        settings, targets, sources = self.settings, task.targets, task.sources
        radius, series = settings.near_radius * task.spacing, smoothing_series(self.gamma, settings)
        # The remainder is small to begin with, so that of light sources is nothing.
        weights = sources.group.weights[sources.indices]
        light = self._light_share * self.ranks.max(weights.max(initial=0.0))
        heavy = sources.group.take(sources.indices[weights >= light])
        near = near_rates(self.ranks, self.gamma, radius, series, targets.particles(), heavy)
        for row, more in zip(task.rates, near, strict=True):
            row[targets.indices] += more

    def _halo_task(self, halo: Zone, core: Zone, rates: Floats) -> Task:
        spacing = max(2.0, self.settings.spacing) * max(halo.group.spacing, core.group.spacing)
        # In steps of two, so that the spacing seldom changes as the particles move.
        cells = _extent([halo, core]).max() / spacing
        spacing *= 2.0 ** max(0, math.ceil(math.log2(cells / _HALO_CELLS)))
        origin, settings = core.group.origin, _HALO_SETTINGS
        return Task(halo, core, origin, spacing, settings, _margin(settings), rates)

    def _add_strays(self, groups: list[Group], zones: list[Zones], rates: list[Floats]) -> None:
        first_strays = zones[0].strays
        rest = np.concatenate([zones[0].core.indices, zones[0].halo.indices])
        strays = groups[0].take(first_strays)
        on_strays, on_others = sum_with_few(self.ranks, self.gamma, strays, groups[-1])
        rates[-1] += on_others
        # Within one species, this replaces what the line above gave the strays.
        rates[0][:, first_strays] = on_strays
        if len(groups) == 2:
            strays = groups[1].take(zones[1].strays)
            on_strays, on_rest = sum_with_few(self.ranks, self.gamma, strays, groups[0].take(rest))
            rates[0][:, rest] += on_rest
            rates[1][:, zones[1].strays] += on_strays


def _margin(settings: MeshSettings) -> int:
    """The kernel's kink at half a period spreads a few nodes when the splines are divided out."""
    return 2 * settings.order if settings.near_radius else -2


def _extent(zones: list[Zone]) -> Floats:
    low, high = bounds_of(zones)
    return np.maximum(high - low, 0.0)  # type: ignore[no-any-return]
