"""The treecode gives the one-rank result, however the particles are shared out."""

import numpy as np
import pytest
from tree_cases import AWKWARD, awkward, cloud, lattice, shell

from landau_mpi.errors import RunError
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.tree.sum import TreeSum
from landau_mpi.solvers.particle.score.gaussian_tree import gaussian_tree_sum
from landau_mpi.solvers.particle.search.tree import Plan, Rule, TreeSettings, build_tree

pytestmark = pytest.mark.mpi

SETTINGS = TreeSettings(theta=0.6, order=4, leaf_size=16)


def share_of(ranks, count, layout="scattered"):
    if layout == "on the last rank":
        return np.arange(count if ranks.rank == ranks.size - 1 else 0)
    indices = np.array(ranks.share(count), int)
    return indices if layout == "slabs" else np.random.default_rng(0).permutation(count)[indices]


def assert_same(found, alone, mine):
    scale = abs(alone).max(initial=0)
    np.testing.assert_allclose(found, alone[..., mine], rtol=0, atol=1e-12 * scale)


@pytest.mark.parametrize("layout", ["slabs", "scattered", "on the last rank"])
@pytest.mark.parametrize(("d", "cells"), [(2, 70), (3, 20)])
def test_the_pair_sum_is_that_of_one_rank_and_repeats_exactly(ranks, d, cells, layout):
    group = shell(d, cells)
    mine = share_of(ranks, len(group), layout)
    part = group.take(mine)
    rates, again = (TreeSum(ranks, -3, SETTINGS)(part, part)[0] for _ in range(2))
    assert_same(rates, TreeSum(Ranks(), -3, SETTINGS)(group, group)[0], mine)
    assert np.array_equal(rates, again)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_particles_collide_with_themselves_and_a_narrow_species(ranks, name):
    groups = awkward(name, 3), cloud(3, 2000, seed=3, width=1 / 43)
    shares = [share_of(ranks, len(group)) for group in groups]
    parts = [group.take(mine) for group, mine in zip(groups, shares, strict=True)]
    for other in (0, 1):
        found = TreeSum(ranks, -3, SETTINGS)(parts[0], parts[other])
        alone = TreeSum(Ranks(), -3, SETTINGS)(groups[0], groups[other])
        assert_same(found[0], alone[0], shares[0])
        assert_same(found[1], alone[1], shares[other])


@pytest.mark.parametrize("gradient", [False, True])
@pytest.mark.parametrize("name", ["clusters", "strays", "one", "none"])
def test_the_gaussian_sum_is_that_of_one_rank(ranks, name, gradient):
    group, nodes = awkward(name, 2), lattice(2, 30)
    mine, part = share_of(ranks, 900, "slabs"), group.take(share_of(ranks, len(group)))
    found = gaussian_tree_sum(
        ranks, SETTINGS, 0.01, nodes[:, mine], part.velocities, part.weights, gradient
    )
    alone = gaussian_tree_sum(
        Ranks(), SETTINGS, 0.01, nodes, group.velocities, group.weights, gradient
    )
    assert_same(found, alone, mine)


def test_a_rank_fetches_little_more_than_its_share(ranks):
    points = lattice(2, 300)[:, share_of(ranks, 90_000)]
    particles = build_tree(ranks, points, 32), points
    plan = Plan(ranks, Rule(0.5, 10.0, proxies=25), 32, particles, particles)
    assert len(plan.neighbours().particles) < 1.3 * 90_000 / ranks.size


def test_a_nan_on_one_rank_stops_all(ranks):
    with pytest.raises(RunError, match="not finite"):
        build_tree(ranks, np.full((2, 1), np.nan if ranks.is_root else 0.0), 8)
