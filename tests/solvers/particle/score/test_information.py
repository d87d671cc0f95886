"""What the Fisher information asks of a frame, against the same algebra one matrix at a time."""

import numpy as np
import pytest

from landau_mpi.solvers.particle.score.information import (
    coarseness_of,
    inverse_spacings,
    uniform_matrix,
)

pytestmark = pytest.mark.parametrize(("d", "seed"), [(d, k) for d in (2, 3) for k in range(4)])


def information_for(d, seed):
    """Three weightings, of very unlike sizes along their own axes."""
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(3, 2, d, d)) * 10 ** rng.uniform(-1, 1, (3, 2, 1, d))
    return roots @ roots.swapaxes(-1, -2)


def test_the_coarseness_is_the_most_information_along_a_cell(d, seed):
    information, cell = information_for(d, seed), np.random.default_rng(9).normal(size=(d, d))
    both = information[:, 0] + 0.3**2 * information[:, 1]
    expected = np.sqrt(np.linalg.eigvalsh(cell.T @ both @ cell).max())
    assert coarseness_of(information, np.linalg.inv(cell), 0.3) == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize(("longest", "least"), [(1e3, 0.0), (1.2, 0.0), (1e3, 12.0)])
def test_a_uniform_frame_resolves_every_weighting_within_its_limits(d, seed, longest, least):
    information, whole = information_for(d, seed), np.zeros((d, d))
    for other in information[:, 0]:
        excess, axes = np.linalg.eigh(other - whole)
        whole += axes * np.maximum(excess, 0) @ axes.T
    values, axes = np.linalg.eigh(whole)
    inverses = np.maximum(np.sqrt(np.maximum(values, values[-1] / longest**2)) / 0.5, least)
    found = uniform_matrix(information, longest, 0.5, least)
    np.testing.assert_allclose(found, axes * inverses @ axes.T, atol=1e-11 * inverses.max())
    assert coarseness_of(information, found, 0.0) < 0.5 + 1e-11


def test_a_graded_frame_just_meets_the_resolution_unless_it_is_too_steep(d, seed):
    information = information_for(d, seed)
    steepest = 0.5 / np.sqrt(max(np.linalg.norm(far, 2) for far in information[:, 1]))
    gradings = steepest * np.array([1.01, 0.99, 0.5, 0.0])
    too_steep, *inverses = inverse_spacings(information, 0.5, gradings)
    assert too_steep == np.inf
    for grading, inverse in zip(gradings[1:], inverses, strict=True):
        found = coarseness_of(information, inverse * np.eye(d), grading * inverse)
        assert found == pytest.approx(0.5, 1e-11)
