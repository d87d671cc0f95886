import numpy as np
import pytest
from scipy.stats import ortho_group

from landau_mpi.jit.matrices import principal_axes


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize(
    "values", [(3, 2, 1), (1, 1, 1), (2, 1 + 1e-9, 1), (1, 1e-4, 1e-8), (1, 0, 0), (5, 0.1), (0, 0)]
)
def test_the_axes_and_values_are_those_that_the_matrix_was_made_from(values, scale):
    for seed in range(20):
        left, right = ortho_group.rvs(len(values), size=2, random_state=seed)
        for matrix in (left * values @ right.T, right * values @ right.T):
            found, axes = principal_axes(scale * matrix)
            np.testing.assert_allclose(found / scale, values, atol=1e-14)
            np.testing.assert_allclose(axes.T @ axes, np.eye(len(values)), atol=1e-14)
        np.testing.assert_allclose(axes * (found / scale) @ axes.T, matrix, atol=1e-14)
