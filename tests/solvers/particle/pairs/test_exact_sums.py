from dataclasses import replace

import literal
import numpy as np
import pytest
from cases import ALONE, random_group
from hypothesis import given, settings
from hypothesis import strategies as st

from landau_mpi.solvers.particle.pairs.direct import DirectSum
from landau_mpi.solvers.particle.pairs.polynomial import MomentSum


def literal_rates(gamma, a, b):
    return literal.pair_sum(gamma, a.velocities, a.scores, b.velocities, b.scores, b.weights)


@pytest.mark.parametrize(
    ("dimension", "gamma"), [(3, -4.0), (3, -3.0), (3, -0.3), (2, -2.0), (2, -1.0), (2, 1.0)]
)
def test_the_direct_sum_is_the_formula_within_and_between_species(dimension, gamma):
    a, b = random_group(dimension, 301), random_group(dimension, 43, seed=1)
    within, _ = DirectSum(ALONE, gamma)(a, a)
    on_a, on_b = DirectSum(ALONE, gamma)(a, b)
    for rates, targets, sources in ((within, a, a), (on_a, a, b), (on_b, b, a)):
        assert literal.weighted_error(rates, literal_rates(gamma, targets, sources), 1) < 1e-13


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_moment_form_is_exact_even_far_from_the_origin(dimension):
    a, b = random_group(dimension, 200), random_group(dimension, 50, seed=1)
    a, b = (replace(g, velocities=g.velocities + 1e3, scores=g.scores - 1e3) for g in (a, b))
    on_a, on_b = MomentSum(ALONE)(a, b)
    within, _ = MomentSum(ALONE)(a, a)
    for rates, targets, sources in ((within, a, a), (on_a, a, b), (on_b, b, a)):
        assert literal.weighted_error(rates, literal_rates(0, targets, sources), 1) < 1e-12


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 70), st.floats(-2.99, -2.01))
def test_the_sum_turns_with_the_particles_and_conserves(seed, count, gamma):
    group, total = random_group(3, count, seed), DirectSum(ALONE, gamma)
    group = replace(group, weights=10.0 ** (-12 * group.weights))
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    turned = replace(group, velocities=turn @ group.velocities, scores=turn @ group.scores)
    rates, _ = total(group, group)
    assert literal.weighted_error(total(turned, turned)[0], turn @ rates, 1) < 1e-11
    flux = group.weights * rates
    assert np.abs(flux.sum(axis=1)).max() <= 1e-14 * np.abs(flux).sum()
    assert abs((flux * group.velocities).sum()) <= 1e-13 * np.abs(flux).sum()
    assert (flux * group.scores).sum() < 0


@pytest.mark.parametrize("gamma", [-4.0, -3.0, -0.3])
@pytest.mark.parametrize("gap", [0.0, 1e-170, 1e-16])
def test_a_coincident_pair_adds_nothing(gamma, gap):
    pair = replace(random_group(3, 2), velocities=np.array([[0.0, gap], [0.0, 0.0], [0.0, 0.0]]))
    assert not DirectSum(ALONE, gamma)(pair, pair)[0].any()
