from itertools import pairwise

import literal
import numpy as np
import pytest
from tree_cases import AWKWARD, awkward, cloud, shell

from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.tree.sum import TreeSum
from landau_mpi.solvers.particle.pairs.tree.tuning import tree_ladder
from landau_mpi.solvers.particle.search.tree import TreeSettings

SETTINGS = TreeSettings(theta=0.4, order=4, leaf_size=16)


def error_of(rates, gamma, targets, sources):
    """Against the literal sum, on rows drawn by weight."""
    rows = np.random.default_rng(0).choice(
        len(targets), 150, p=targets.weights / targets.weights.sum()
    )
    some = targets.take(rows)
    exact = literal.pair_sum(
        gamma, some.velocities, some.scores, sources.velocities, sources.scores, sources.weights
    )
    return literal.weighted_error(rates[:, rows], exact, 1.0)


def own_error(gamma, settings, group):
    return error_of(TreeSum(Ranks(), gamma, settings)(group, group)[0], gamma, group, group)


@pytest.mark.parametrize(("d", "gamma"), [(2, -3), (2, -2), (2, 0.6), (3, -4), (3, -3)])
def test_the_sum_is_close_to_the_literal_one(d, gamma):
    assert 1e-9 < own_error(gamma, SETTINGS, cloud(d, 8000)) < 5e-4


def test_a_quadratic_kernel_is_expanded_and_interpolated_exactly():
    assert own_error(0, TreeSettings(0.9, 2, 16), cloud(3, 8000)) < 1e-13


def test_without_an_opening_angle_the_sum_is_direct():
    assert own_error(-3, TreeSettings(0, 4, 16), cloud(3, 1000)) < 1e-13


def test_species_of_very_different_widths_act_on_each_other():
    wide, narrow = cloud(3, 5000, seed=1), cloud(3, 4000, seed=2, width=1 / 43)
    on_wide, on_narrow = TreeSum(Ranks(), -3, SETTINGS)(wide, narrow)
    assert error_of(on_wide, -3, wide, narrow) < 5e-4
    assert error_of(on_narrow, -3, narrow, wide) < 5e-4


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("d", [2, 3])
def test_awkward_particles_get_the_literal_sum(d, name):
    group = awkward(name, d)
    v, scores = group.velocities, group.scores
    exact = literal.pair_sum(-3, v, scores, v, scores, group.weights)
    rates, _ = TreeSum(Ranks(), -3, SETTINGS)(group, group)
    assert rates.shape == exact.shape
    assert np.linalg.norm(rates - exact) <= 5e-4 * np.linalg.norm(exact)


def test_an_empty_species_has_no_effect():
    group = cloud(3, 500)
    rates, none = TreeSum(Ranks(), -3, SETTINGS)(group, awkward("none", 3))
    assert none.shape == (3, 0)
    assert np.array_equal(rates, np.zeros((3, 500)))


@pytest.mark.parametrize(
    ("d", "cells", "tolerance"),
    [(2, 150, 1e-2), (2, 150, 1e-6), (2, 150, 1e-9), (3, 32, 1e-3), (3, 32, 1e-6)],
)
def test_the_first_rung_meets_its_tolerance(d, cells, tolerance):
    assert own_error(-3, tree_ladder(d, tolerance)[0], shell(d, cells)) < tolerance


def test_nested_patches_leave_the_lowest_order_within_half_its_tolerance():
    assert own_error(-3, tree_ladder(2, 1e-2)[0], cloud(2, 160_000)) < 5e-3


@pytest.mark.parametrize("d", [2, 3])
def test_each_rung_is_more_accurate_and_the_last_serves_any_tolerance(d):
    ladder = tree_ladder(d, 0.5)
    assert all(a.order < b.order or a.theta > b.theta for a, b in pairwise(ladder))
    assert tree_ladder(d, 1e-16) == ladder[-1:]
