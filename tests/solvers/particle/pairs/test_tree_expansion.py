"""Every Taylor coefficient of A, against symbolic derivatives."""

from functools import cache

import numpy as np
import pytest
import sympy

from landau_mpi.solvers.particle.pairs.tree.expansion import expansion, folded, rates_from
from landau_mpi.solvers.particle.search.tree.taylor import multi_indices

ORDER = 4
POINT = (0.7, -1.1, 0.4)


@cache
def symbolic_derivatives(d):
    """γ ↦ the (indices, d, d) array of ∂^k A at the point."""
    z, gamma = sympy.symbols(f"z:{d}"), sympy.Symbol("gamma")
    square = sum(component**2 for component in z)
    matrix = square ** (gamma / 2) * (square * sympy.eye(d) - sympy.Matrix(z) * sympy.Matrix(z).T)
    table = {(0,) * d: matrix}
    for k in multi_indices(d, ORDER)[1:]:
        axis = k.index(max(k))
        lower = (*k[:axis], k[axis] - 1, *k[axis + 1 :])
        table[k] = table[lower].applyfunc(lambda entry, by=z[axis]: entry.diff(by))
    point = dict(zip(z, map(sympy.Float, POINT), strict=False))
    return sympy.lambdify(gamma, [entry.xreplace(point).tolist() for entry in table.values()])


@pytest.mark.parametrize("gamma", [-4, -3, -2.5, -2, -2 + 1e-9, -1, 0, 0.3, 1])
@pytest.mark.parametrize("d", [2, 3])
def test_the_recurrence_gives_the_derivatives_of_the_kernel(d, gamma):
    gamma = max(gamma, -d - 1)
    exact = np.array(symbolic_derivatives(d)(gamma))
    square = sum(component**2 for component in POINT[:d])
    values = (*POINT, 1 / square, square ** (gamma / 2 + 1), square, gamma)

    def response(channel, scores):
        """The rates of clusters that each have a single moment, of size one."""
        moments = np.zeros((len(exact), 1 + d, len(exact)))
        moments[:, channel] = np.eye(len(exact))
        rows = folded(gamma, ORDER, moments)
        fields = np.stack(expansion(d, ORDER, values, lambda i: rows[:, i]), axis=1)
        return rates_from(gamma, fields[:, :, None], scores[None, :, None])[:, :, 0]

    for b, unit in enumerate(np.eye(d)):
        assert response(1 + b, 0 * unit) == pytest.approx(exact[:, :, b], rel=1e-11, abs=1e-12)
        assert response(0, -unit) == pytest.approx(exact[:, :, b], rel=1e-11, abs=1e-12)
