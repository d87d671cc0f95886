from dataclasses import replace

import literal
import numpy as np
import pytest
from cases import ALONE, lumpy_particles

from landau_mpi.solvers.particle.pairs.tree.tuning import tree_ladder
from landau_mpi.solvers.particle.score.density import FULL_TAIL
from landau_mpi.solvers.particle.score.grid import GridEntropy
from landau_mpi.solvers.particle.score.grid_by_tree import TreeGridEntropy
from landau_mpi.solvers.particle.score.particle import ParticleEntropy

SHORT_TAIL = 1e-3 / 30
CELLS = {2: 20, 3: 10}

ENTROPIES = {
    "box": GridEntropy(ALONE, 2, False, FULL_TAIL),
    "follow": GridEntropy(ALONE, 2, True, FULL_TAIL),
    "order 4": GridEntropy(ALONE, 4, True, FULL_TAIL),
    "order 4, short": GridEntropy(ALONE, 4, True, SHORT_TAIL),
    "particle": ParticleEntropy(ALONE, 2, FULL_TAIL),
    "particle, order 4, short": ParticleEntropy(ALONE, 4, SHORT_TAIL),
}


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("name", ENTROPIES)
def test_each_score_is_the_gradient_of_its_entropy(name, dimension):
    entropy, particles = ENTROPIES[name], lumpy_particles(dimension, CELLS[dimension])
    score = entropy(particles)
    direction = np.random.default_rng(1).normal(size=particles.velocities.shape)
    ahead, behind = (
        entropy(replace(particles, velocities=particles.velocities + step * direction)).potential
        for step in (1e-5, -1e-5)
    )
    expected = (particles.weights * score.gradient * direction).sum()
    assert (ahead - behind) / 2e-5 == pytest.approx(expected, rel=1e-7)
    assert name == "box" or score.potential == score.entropy


@pytest.mark.parametrize("dimension", [2, 3])
def test_order_4_is_twice_the_entropy_at_epsilon_less_that_at_twice_epsilon(dimension):
    p = lumpy_particles(dimension, CELLS[dimension])
    nodes, volume = p.lattice.nodes(p.ids), p.lattice.cell_volume
    epsilons = p.lattice.epsilon, 2 * p.lattice.epsilon
    narrow, wide = (literal.score(p.velocities, p.weights, nodes, volume, e) for e in epsilons)
    f, g = (literal.density(nodes, p.velocities, p.weights, e) for e in epsilons)
    score = GridEntropy(ALONE, 4, False, FULL_TAIL)(p)
    assert literal.weighted_error(score.gradient, 2 * narrow - wide, p.weights) < 1e-9
    assert score.entropy == pytest.approx(volume * (2 * f @ np.log(f) - g @ np.log(g)), rel=1e-10)
    np.testing.assert_allclose(score.density.box_planes().ravel(), f * f / g, atol=1e-10)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_grid_free_score_is_the_papers_formula(dimension):
    p = lumpy_particles(dimension, CELLS[dimension], jitter=None)
    z, epsilon = literal.differences(p.velocities, p.velocities), p.lattice.epsilon
    f, gradient = (
        literal.mollifier(z, epsilon) @ p.weights,
        -z / epsilon * literal.mollifier(z, epsilon),
    )
    score = ENTROPIES["particle"](p)
    expected = gradient @ p.weights / f + gradient @ (p.weights / f)
    assert literal.weighted_error(score.gradient, expected, p.weights) < 1e-8
    assert score.entropy == pytest.approx(p.weights @ np.log(f), rel=1e-10)


def test_following_nodes_are_a_box_without_edges():
    p = lumpy_particles(2, 20)
    wide = replace(p, lattice=replace(p.lattice, half_width=8.0, cells=40))
    follow, box = ENTROPIES["follow"](p), ENTROPIES["box"](wide)
    assert literal.weighted_error(follow.gradient, box.gradient, p.weights) < 2e-4
    assert follow.entropy == pytest.approx(box.entropy, rel=1e-5)


def test_following_nodes_do_not_care_about_the_unit_of_density():
    p, entropy = lumpy_particles(2, 20), ENTROPIES["order 4, short"]
    scaled = entropy(replace(p, weights=1e26 * p.weights))
    assert literal.weighted_error(scaled.gradient, entropy(p).gradient, p.weights) < 1e-12


@pytest.mark.parametrize("distance", [1e3, 1e6, 1e30])
def test_a_far_stray_costs_a_few_tiles(distance):
    p, entropy = lumpy_particles(3, 10), ENTROPIES["order 4"]
    velocities = p.velocities.copy()
    velocities[:, 0] = distance
    near, far = entropy(p), entropy(replace(p, velocities=velocities))
    assert far.density.terms.shape[1] <= near.density.terms.shape[1] + 4**3
    assert literal.weighted_error(far.gradient, near.gradient, p.weights) < 1e-6


@pytest.mark.parametrize(("dimension", "order", "follow"), [(2, 4, True), (3, 2, False)])
def test_gaussian_sums_by_tree_give_the_stencils_score(dimension, order, follow):
    p, settings = lumpy_particles(dimension, CELLS[dimension]), tree_ladder(dimension, 1e-3)[0]
    tree = TreeGridEntropy(ALONE, order, follow, FULL_TAIL, settings)(p)
    stencil = GridEntropy(ALONE, order, follow, FULL_TAIL)(p)
    assert literal.weighted_error(tree.gradient, stencil.gradient, p.weights) < 1e-3
    assert tree.entropy == pytest.approx(stencil.entropy, rel=1e-4)
