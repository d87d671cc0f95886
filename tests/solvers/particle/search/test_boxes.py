import numpy as np
import pytest

from landau_mpi.solvers.particle.search.boxes import bounding_box


@pytest.mark.parametrize("count", [0, 1, 7, 8, 29])
def test_the_box_has_the_lowest_and_highest_points(count):
    x = np.random.default_rng(count).normal(5, 1, (3, count))
    expected = x.min(axis=1, initial=np.inf), x.max(axis=1, initial=-np.inf)
    np.testing.assert_array_equal(bounding_box(x), expected)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("place", [0, 9, 18])
def test_a_point_that_is_not_finite_shows(bad, place):
    x = np.ones((2, 19))
    x[1, place] = bad
    np.testing.assert_array_equal(bounding_box(x), [[1, np.nan], [1, np.nan]])
