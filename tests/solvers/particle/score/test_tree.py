import literal
import numpy as np
import pytest
import sympy
from tree_cases import AWKWARD, awkward, cloud, lattice, shell

from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.tree.tuning import tree_ladder
from landau_mpi.solvers.particle.score.gaussian_tree import (
    expansion,
    gaussian_tree_sum,
    gradient_expansion,
)
from landau_mpi.solvers.particle.search.tree import TreeSettings
from landau_mpi.solvers.particle.search.tree.taylor import multi_indices

SETTINGS = TreeSettings(theta=0.6, order=4, leaf_size=32)


@pytest.mark.parametrize("d", [2, 3])
def test_the_recurrence_gives_the_derivatives_of_the_gaussian(d):
    z, point, epsilon = sympy.symbols(f"z:{d}"), (0.7, -1.1, 0.4), sympy.Rational(3, 5)
    gaussian = sympy.exp(-sum(component**2 for component in z) / (2 * epsilon))
    at = dict(zip(z, point, strict=False))
    values = (*point, float(-1 / epsilon), float(gaussian.subs(at)))
    indices = multi_indices(d, 4)
    for k, moments in zip(indices, np.eye(len(indices)), strict=True):
        derivative = gaussian.diff(*zip(z, k, strict=True))
        exact = [float(f.xreplace(at)) for f in (derivative, *map(derivative.diff, z))]
        found = [f(d, 4, values, moments.__getitem__) for f in (expansion, gradient_expansion)]
        assert found[0] + found[1] == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("d", [2, 3])
def test_dense_clusters_are_expanded_with_a_small_relative_error(d):
    sources, targets = cloud(d, 6000, width=0.01), lattice(d, 9)
    arguments = Ranks(), SETTINGS, 0.04, targets, sources.velocities, sources.weights
    z = literal.differences(targets, sources.velocities)
    density = literal.mollifier(z, 0.04) @ sources.weights
    gradient = (-z / 0.04 * literal.mollifier(z, 0.04)) @ sources.weights
    matters = density > 1e-9 * density.max()
    found = gaussian_tree_sum(*arguments, gradient=False)
    assert found.min() >= 0
    assert 1e-12 < abs(found / density - 1)[matters].max() < 1e-5
    errors = abs(gaussian_tree_sum(*arguments, gradient=True) - gradient) / density * 0.2
    assert errors[:, matters].max() < 1e-4


@pytest.mark.parametrize(("d", "cells"), [(2, 40), (3, 13)])
def test_two_sums_give_the_score(d, cells):
    group, nodes, h = shell(d, cells), lattice(d, cells), 2 / cells
    v, epsilon, settings = group.velocities, 0.64 * h**2, tree_ladder(d, 1e-3)[0]
    density = gaussian_tree_sum(Ranks(), settings, epsilon, nodes, v, group.weights, False)
    score = gaussian_tree_sum(Ranks(), settings, epsilon, v, nodes, h**d * np.log(density), True)
    exact = literal.score(v, group.weights, nodes, h**d, epsilon)
    assert literal.weighted_error(score, exact, group.weights) < 1e-8


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_particles_give_the_literal_density(name):
    group, nodes = awkward(name, 2), lattice(2, 20)
    v, weights = group.velocities, group.weights
    found = gaussian_tree_sum(Ranks(), SETTINGS, 0.01, nodes, v, weights, False)
    assert found == pytest.approx(literal.density(nodes, v, weights, 0.01), rel=1e-5, abs=1e-9)
    found = gaussian_tree_sum(Ranks(), SETTINGS, 0.01, v, nodes, np.ones(400), False)
    assert found == pytest.approx(literal.density(v, nodes, np.ones(400), 0.01), abs=1e-9)
