"""Guided binary collisions. The rows `cells-…` of the validation page hold their accuracy in 3D."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from launch import python
from references.cells import collided, exchange, isotropisation, slowing, squares
from scipy.special import gamma as gamma_function

from landau_mpi import collide


def normal(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def assert_conserved(v, after, inertia, cells, bound):
    """In each cell, to the round-off of its largest terms."""
    assert np.isfinite(after).all()
    for own in (cells == cell for cell in np.unique(cells)):
        w, old, new = inertia[own], v[own], after[own]
        energy = w @ (old**2).sum(axis=1)
        assert abs(w @ (new**2).sum(axis=1) - energy) <= bound * energy
        assert np.abs(w @ (new - old)).max() <= bound * energy**0.5 * w.sum() ** 0.5


@settings(max_examples=150)
@given(
    seed=st.integers(0, 2**32),
    d=st.sampled_from([2, 3]),
    gamma=st.sampled_from([-3, -2.5, 0, 1]),
    masses=st.lists(st.sampled_from([1, 2, 30]), min_size=1, max_size=3),
    decades=st.sampled_from([0, 2, 12, 250]),
    width=st.sampled_from([0, 1e-14, 1e-3, 1, 1e4]),
    drift=st.sampled_from([0, 3, 1e6]),
    duration=st.sampled_from([1e-30, 1e-3, 1, 1e30]),
)
def test_every_cell_conserves(seed, d, gamma, masses, decades, width, drift, duration):
    """The first species has this width and drift, and a tenth of all weights are zero."""
    random = np.random.default_rng(seed)
    sizes = [1, 0, 2, 3, 5, 9] + [40, 170] * (gamma == -3 and width == 1 and duration < 1e30)
    sizes += [30] * (len(masses) == 1)
    cells = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    kinds, v = random.integers(len(masses), size=len(cells)), random.normal(size=(len(cells), d))
    v[kinds == 0] = v[kinds == 0] * width + drift
    w = 0.1 * 10 ** (-decades * random.random(len(v))) * (random.random(len(v)) > 0.1)
    after = collide(v, w, duration, gamma, mass=masses, species=kinds, cells=cells)
    # Some of these take a hundred thousand steps.
    assert_conserved(v, after, w * np.take(masses, kinds), cells, 1e-11)


@pytest.mark.parametrize("size", [2, 10, 32, 100, 1000])
def test_a_few_steps_conserve_to_round_off(size):
    kinds, cells = np.arange(8 * size) % 2, np.arange(8 * size) // size
    masses, w = np.array([1, 1836]), np.geomspace(1, 100, size)[np.arange(8 * size) % size]
    v, w = normal(8 * size, 3) / masses[kinds, np.newaxis] ** 0.5, w / (20 * size)
    after = collide(v, w, 0.1, mass=masses, species=kinds, cells=cells)
    assert_conserved(v, after, w * masses[kinds], cells, 1e-14)
    assert (after != v).all()


@pytest.mark.parametrize(
    ("v", "w"),
    [(normal(1, 3), 1), (np.ones((40, 3)), 0.1), (normal(40, 2), 0), (normal(0, 3), 1)],
    ids=["one", "all identical", "all weightless", "none"],
)
def test_particles_with_nothing_to_collide_with_stay_put(v, w):
    np.testing.assert_allclose(collide(v, w, 1.0), v, rtol=1e-15)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("size", [2, 3, 5, 33, 200])
def test_maxwell_molecules_follow_the_covariance_law(d, size):
    v = normal(60_000 // size, size, d) * [2, 0.5, 1][:d]
    after = collided(v, 1 / size, 0.04, gamma=0)
    first, last = (x[..., 0].var(axis=1).mean() - x.var(axis=1).mean() for x in (v, after))
    # A particle's partners stand in for its own density too.
    expected = 4 * d * 0.04 * size / (size - 1)
    # For a lone pair, the step's own error is up to 4.5%.
    assert np.log(first / last) == pytest.approx(expected, rel=0.06 if size == 2 else 0.03)


@pytest.mark.parametrize(("d", "gamma"), [(2, -3), (2, -1), (3, -4), (3, -3), (3, -1.5), (3, 1)])
@pytest.mark.parametrize("sizes", [(300, 300), (420, 61)])
def test_two_maxwellians_share_their_energy_at_the_exact_rate(d, gamma, sizes):
    cells, kinds, densities = 400, np.repeat([0, 1], sizes), np.array([1, 0.3])
    v = normal(cells, sum(sizes), d) * np.sqrt([2, 0.25 / 5])[kinds, np.newaxis]
    power = (2 * 2.05) ** (gamma / 2 + 1) * gamma_function((d + gamma) / 2 + 1)
    rate = 2 * (d - 1) / d * power / gamma_function(d / 2) / (2.05 * 5)
    after = collide(
        v.reshape(-1, d),
        np.tile((densities / sizes)[kinds], cells),
        0.005 / rate,
        gamma,
        mass=[1, 5],
        species=np.tile(kinds, cells),
        cells=np.repeat(np.arange(cells), len(kinds)),
    )
    heating = 5 * (after.reshape(v.shape) ** 2 - v**2)[:, kinds == 1].mean()
    assert heating == pytest.approx(0.005 * 1.75, rel=0.04)


def test_the_rates_are_the_formularys_with_unequal_weights():
    random = np.random.default_rng(0)
    ratios = [
        isotropisation(random, 500, np.resize([1.0, 100.0], 100), 0.1),
        exchange(random, 1000, 100, ions=0.01, duration=2),
        slowing(random, 300, 32, beam=0.01, duration=0.1),
    ]
    assert ratios == pytest.approx([1, 1, 1], abs=0.07)


def test_weightless_particles_feel_the_rest_and_are_not_felt():
    v = normal(400, 96, 3)
    v[:, 64:] = [10, 0, 0]
    after = collided(v, np.repeat([1 / 64, 0], [64, 32]), 5)
    assert (v - after)[:, 64:, 0].mean() == pytest.approx(5 * 4 / 10**2, rel=0.05)
    np.testing.assert_allclose(after[:, :64].mean(axis=1), v[:, :64].mean(axis=1), atol=1e-13)


@pytest.mark.parametrize("weight", [0, 1e-20])
def test_the_noise_of_a_bulk_does_not_reach_fast_particles(weight):
    v = normal(50, 40, 3)
    v[:, 32:] = [1e4, 0, 0]
    after = collided(v, np.append(np.geomspace(0.003, 0.1, 32), np.full(8, weight)), 3)
    assert np.abs(after - v)[:, 32:].max() < 3


def test_a_cold_species_is_heated_and_has_a_tail():
    v = normal(300, 100, 3)
    v[:, 50:] = 0
    after = collided(v, 1 / 50, 0.1, [1, 100])[:, 50:]
    assert np.mean(after**2) * 100**2 == pytest.approx(0.1 * 4 / 3 * (2 / np.pi) ** 0.5, rel=0.04)
    assert np.mean(squares(after) > 3) == pytest.approx(0.028, rel=0.25)


def test_heavy_ions_turn_electrons_and_leave_their_speeds_alone():
    v = normal(100, 200, 3) + np.array([1, 0, 0])
    v[:, 100:] = 0
    after = collided(v, 1 / 100, 2, [1, 1e12], strength=[[0, 1], [1, 0]])[:, :100]
    speeds = np.linalg.norm(v[:, :100], axis=2)
    assert np.abs(np.linalg.norm(after, axis=2) - speeds).mean() < 0.003
    drift = np.mean(v[:, :100, 0] * np.exp(-2 * 2 / speeds**3))
    assert after[..., 0].mean() == pytest.approx(drift, rel=0.03)


def test_a_far_stray_does_not_slow_the_rest():
    v = normal(300, 101, 3) * [2, 1, 1]
    v[:, 100] = 1e4
    alone, beside = (collided(x, 1 / 100, 2)[:, :100] for x in (v[:, :100], v))
    changes = [np.mean(x[..., 0] ** 2 - v[:, :100, 0] ** 2) for x in (alone, beside)]
    assert changes[1] == pytest.approx(changes[0], rel=0.07)


def test_any_duration_ends_in_equilibrium():
    v = normal(12, 200, 3) * np.repeat([[2, 1, 1], [0.1, 0.1, 0.1]], 100, axis=0)
    after = collided(v, 1 / 100, 1e50, [1, 10])
    temperatures = np.array([after[:, :100].var(axis=1), 10 * after[:, 100:].var(axis=1)])
    np.testing.assert_allclose(temperatures.mean(axis=1), temperatures.mean(), rtol=0.12)


def test_one_call_keeps_the_tail_of_a_maxwellian():
    after = collided(normal(60, 100, 3), 1 / 100, 50)
    assert np.mean(squares(after) > 3) == pytest.approx(0.029, rel=0.25)


def test_equal_calls_agree_but_cells_seeds_and_steps_are_independent():
    v = np.repeat(normal(1, 2000, 3), 2, axis=0)
    first = collided(v, 1 / 2000, 1e-9, seed=1)
    assert np.array_equal(first, collided(v, 1 / 2000, 1e-9, seed=1))
    others = (first - v)[1], (collided(v, 1 / 2000, 1e-9, seed=2) - v)[0]
    for kicks in (*others, (collided(first, 1 / 2000, 1e-9, seed=1) - first)[0]):
        assert abs(np.mean(np.sign(kicks) * np.sign(first - v)[0])) < 0.07


def test_cells_may_be_interleaved_and_their_labels_far_apart():
    v, cells = normal(600, 3), np.random.default_rng(0).choice([0, 7, 2**62], 600)
    order = np.argsort(cells, kind="stable")
    after = collide(v, 0.01, 0.1, cells=cells)
    assert np.array_equal(after[order], collide(v[order], 0.01, 0.1, cells=cells[order]))
    assert np.array_equal(after[cells == 0], collide(v[cells == 0], 0.01, 0.1))


def test_threads_change_no_bit_and_heed_the_hosts_limits():
    script = """
import os, numba, numpy as np
from landau_mpi import collide
from landau_mpi.cells.binary.threads import allowed_threads
random = np.random.default_rng(0)
v, cells = random.normal(size=(40_000, 3)), random.integers(500, size=40_000)
keys, results = {"mass": [1, 3], "species": np.arange(40_000) % 2, "cells": cells}, []
for threads in (1, 3):
    numba.set_num_threads(threads)
    assert allowed_threads() == threads
    results.append(collide(v, 0.01, 0.1, **keys))
assert np.array_equal(*results) and (results[0] != v).all()
del os.environ["NUMBA_NUM_THREADS"]
os.environ.update(OMP_NUM_THREADS="2", PMI_SIZE="4")
assert allowed_threads() == 2
del os.environ["OMP_NUM_THREADS"]
assert allowed_threads() == 1
"""
    done = python("-c", script, env={"NUMBA_NUM_THREADS": "3"})
    assert done.returncode == 0, done.stderr
