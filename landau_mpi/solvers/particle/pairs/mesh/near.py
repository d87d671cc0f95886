"""What the smoothed kernel of the mesh leaves out of close pairs, added one pair at a time."""

from collections.abc import Callable
from functools import cache

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import LANES, if_less, load, splat, total
from landau_mpi.jit.vectors import Vector, dot
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.group import Group, coincidence_squared
from landau_mpi.solvers.particle.pairs.one_pair import pair_term, power_of
from landau_mpi.solvers.particle.search.cells import Neighbours, load_run


def near_rates(
    ranks: Ranks, gamma: float, radius: float, series: Floats, targets: Group, sources: Group
) -> Floats:
    """The pair sum with |z|^γ less its smoothing series, which is zero beyond `radius`."""
    near = Neighbours(ranks, targets.velocities, sources.velocities, targets.origin, radius)
    fetched = near.fetch(*sources.velocities, *sources.scores, sources.weights)
    rates = np.empty_like(targets.scores)
    constants = gamma, coincidence_squared(targets, sources), radius, series * radius**gamma
    _near_kernel(targets.dimension, power_of(gamma), len(series))(
        targets.velocities, targets.scores, fetched, rates, *near.cells, *constants
    )
    return rates


@inlined
def _differences(d: int, own: Floats, i: int, sources: Floats, row: int, j: int) -> Vector:
    stride = sources.shape[1]
    return (
        own[0, i] - load(sources, row * stride + j),
        own[1, i] - load(sources, (row + 1) * stride + j),
        own[d - 1, i] - load(sources, (row + d - 1) * stride + j),
    )


@cache
def _near_kernel(d: int, power: int, terms: int) -> Callable[..., None]:
    @kernel
    def near(
        v: Floats,
        g: Floats,
        sources: Floats,
        rates: Floats,
        order: Integers,
        bounds: Integers,
        runs: Integers,
        gamma: float,
        coincident: float,
        radius: float,
        series: Floats,
    ) -> None:
        inverse_square = 1 / (radius * radius)
        for cell in range(len(runs)):
            for i in order[bounds[cell] : bounds[cell + 1]]:
                x = y = z = splat(0.0)
                for run in range(runs.shape[1]):
                    stop = runs[cell, run, 1]
                    for j in range(runs[cell, run, 0], stop, LANES):
                        apart = _differences(d, v, i, sources, 0, j)
                        scores = _differences(d, g, i, sources, d, j)
                        exact, across = pair_term(d, power, gamma, coincident, apart, scores)
                        r2 = dot(d, apart, apart)
                        t, smooth = r2 * inverse_square - 1.0, splat(series[terms - 1])
                        for k in range(terms - 2, -1, -1):
                            smooth = smooth * t + series[k]
                        weight = load_run(sources, 2 * d, j, stop)
                        factor = if_less(t, 0.0, weight * (exact - r2 * smooth), 0.0)
                        x += factor * across[0]
                        y += factor * across[1]
                        z += factor * across[2]
                rates[d - 1, i] = -total(z)
                rates[0, i], rates[1, i] = -total(x), -total(y)

    return near
