"""A formula or a table is loaded whole, wherever its bumps are."""

import numpy as np
import pytest
from cases import maxwellian, start

from landau_mpi import InputError
from landau_mpi.physics.distributions import Tabulated


def from_formula(expression, dimension=3):
    initial = {"kind": "formula", "expression": expression}
    return start(maxwellian(dimension), {"species.gas.initial": initial})


@pytest.mark.parametrize(
    ("height", "center", "width"),
    [
        (0.1, (0, 0, 30), 1),
        (0.3, (-17, 23, 9), 0.5),
        (100, (2, 0, 0), 0.05),
        (1e-3, (310, -140), 1),
        (50, (3.3, -1.7), 0.02),
    ],
)
def test_a_far_or_narrow_bump_is_found(height, center, width):
    d = len(center)
    square = " + ".join(f"(v{axis} - {x})^2" for axis, x in zip("xyz", center, strict=False))
    simulation = from_formula(f"exp(-v^2/2) + {height}*exp(-({square})/(2*{width}^2))", d)
    v, w, _ = simulation.particles()
    bump = height * width**d
    # The bulk is at rest, so all the momentum is the bump's.
    w = w / (2 * np.pi) ** (d / 2)
    assert w.sum() - 1 == pytest.approx(bump, rel=0.01)
    np.testing.assert_allclose(
        w @ v, bump * np.array(center), atol=0.01 * bump * np.linalg.norm(center)
    )


def test_a_far_thin_ring_is_found():
    columns = from_formula("exp(-v^2/2) + 0.01*exp(-(v - 40)^2/(2*0.5^2))", 2).diagnostics
    ring = 0.01 * 40 * 0.5 * np.sqrt(2 * np.pi)
    assert columns["gas_density"][0] == pytest.approx(2 * np.pi * (1 + ring), rel=1e-3)


def test_a_bump_that_no_lattice_can_hold_is_refused_and_not_dropped():
    with pytest.raises(InputError, match=r"one lattice cannot hold.*separate species"):
        from_formula("exp(-v^2/2) + exp(-(vx^2 + (vy - 1e5)^2 + (vz - 1e5)^2)/2)")


def test_a_table_on_uneven_axes_is_interpolated_and_is_zero_outside():
    axes = [np.sinh(np.linspace(-2.3, 2.3, 30)), np.linspace(-4, 6, 35)]

    def f(x, y):
        return np.exp(-(x**2 + (y - 1) ** 2 + x * (y - 1)) / 2)

    table, points = Tabulated(f(*np.ix_(*axes)), axes), np.linspace(-3.9, 3.9, 41)
    np.testing.assert_allclose(table([points, points]), f(*np.ix_(points, points)), atol=1e-4)
    assert not table.at([np.array([0.0, 6.0]), np.array([-4.3, 0.0])]).any()
