"""The exact O(N) pair sum for Maxwell molecules, γ = 0, where A is a polynomial."""

from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.lattice.frames import dots
from landau_mpi.solvers.particle.pairs.group import Group


@dataclass(frozen=True)
class MomentSum:
    ranks: Ranks

    def __call__(self, first: Group, second: Group) -> tuple[Floats, Floats]:
        rates = self._rates(first, second)
        return rates, rates if second is first else self._rates(second, first)

    def _rates(self, targets: Group, sources: Group) -> Floats:
        """Expand |z|² ΔG − z (z·ΔG) about the sources' mean v and G, where odd terms vanish."""
        w, d = sources.weights, sources.dimension
        sums = self.ranks.sum([w.sum(), *sources.velocities @ w, *sources.scores @ w])
        density = sums[0]
        if density == 0:
            return np.zeros_like(targets.velocities)
        mean_v, mean_g = sums[1:].reshape(2, d, 1) / density
        v, g = sources.velocities - mean_v, sources.scores - mean_g
        wv = w * v
        cubic = wv @ dots(v, g) - g @ dots(wv, v)
        sums = self.ranks.sum(np.vstack([wv @ v.T, wv @ g.T, cubic]))
        vv, vg, cubic = sums[:d], sums[d:-1], sums[-1]

        if targets is not sources:
            v, g = targets.velocities - mean_v, targets.scores - mean_g
        rates = density * (v * dots(v, g) - g * dots(v, v))
        rates += (vv - np.trace(vv) * np.eye(d)) @ g
        rates += (vg - 2 * vg.T + np.trace(vg) * np.eye(d)) @ v
        return rates - cubic[:, np.newaxis]  # type: ignore[no-any-return]
