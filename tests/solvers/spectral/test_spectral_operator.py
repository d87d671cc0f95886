import numpy as np
import pytest

from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.spectral.interpolation import interpolate
from landau_mpi.solvers.spectral.operator import SpectralOperator


def box(dimension, half_width, cells, center=0.0):
    return Lattice((center,) * dimension, half_width, cells, epsilon=1.0)


def mesh(lattice):
    return np.meshgrid(*lattice.axes(), indexing="ij")


def maxwellian(lattice, temperatures, drift=0.0):
    factors = zip(mesh(lattice), temperatures, strict=False)
    return np.prod(
        [np.exp(-((v - drift) ** 2) / (2 * t)) / np.sqrt(2 * np.pi * t) for v, t in factors], axis=0
    )


def bkw(lattice, time):
    """The exact solution for γ = 0, with C = 1/16 in 2D and 1/24 in 3D."""
    d, squares = lattice.dimension, sum(v**2 for v in mesh(lattice))
    k = 1 - (np.exp(-time / 8) / 2 if d == 2 else np.exp(-time / 6))
    q = (1 - k) / (2 * k)
    return (2 * np.pi * k) ** (-d / 2) * np.exp(-squares / (2 * k)) * (1 - d * q + q * squares / k)


def bkw_rate_error(lattice, time):
    operator = SpectralOperator(lattice, 0, 1 / 16 if lattice.dimension == 2 else 1 / 24)
    exact = bkw(lattice, time + 1e-20j).imag / 1e-20
    return relative_error(operator.rate(bkw(lattice, time)), exact)


def relative_error(values, exact):
    return np.linalg.norm(values - exact) / np.linalg.norm(exact)


def heun(operator, f, step, count):
    for _ in range(count):
        slope = operator.rate(f)
        f = f + step / 2 * (slope + operator.rate(f + step * slope))
    return f


@pytest.mark.parametrize(("dimension", "cells"), [(2, 2), (2, 16), (2, 17), (3, 8), (3, 7)])
def test_mass_is_conserved_even_for_noise(dimension, cells):
    f = np.random.default_rng(1).random((cells,) * dimension)
    rate = SpectralOperator(box(dimension, 3, cells), -2.5, 1).rate(f)
    assert abs(rate.sum()) < 1e-14 * abs(rate).sum()


@pytest.mark.parametrize("gamma", [-3, -1.3, 0, 1])
def test_momentum_and_energy_are_conserved_once_f_is_resolved(gamma):
    lattice = box(2, 9, 63)
    f = maxwellian(lattice, (1.2, 0.7), 0.6) + maxwellian(lattice, (0.6, 0.9), -1)
    rate = SpectralOperator(lattice, gamma, 1).rate(f)
    vx, vy = mesh(lattice)
    for moment in (vx, vy, vx**2 + vy**2):
        assert abs(np.sum(moment * rate)) < 1e-9 * np.sum(abs(moment * rate))


@pytest.mark.parametrize("gamma", [-3, -0.5, 1])
def test_a_drifting_maxwellian_in_a_shifted_box_is_at_rest(gamma):
    lattice = box(2, 8, 48, center=20)
    operator = SpectralOperator(lattice, gamma, 1)
    scale = abs(operator.rate(maxwellian(lattice, (1.3, 0.7), 20.4))).max()
    assert abs(operator.rate(maxwellian(lattice, (1, 1), 20.4))).max() < 1e-8 * scale


def test_the_error_on_bkw_falls_faster_than_any_power():
    cells = np.array([16, 24, 33, 40, 48])
    errors = [bkw_rate_error(box(2, 6.5, n), 0) for n in cells]
    orders = -np.diff(np.log(errors)) / np.diff(np.log(cells))
    assert (np.diff(orders) > 0).all()
    assert orders[-1] > 30
    assert errors[-1] < 1e-10


@pytest.mark.parametrize(
    ("half_width", "cells", "step", "stated"),
    [(4, 32, 0.005, 2.0e-5), (6, 32, 0.00625, 1.3e-7), (6.5, 40, 0.004, 5.1e-8)],
)
def test_bkw_in_2d_has_the_errors_in_the_manual(half_width, cells, step, stated):
    lattice = box(2, half_width, cells)
    f = heun(SpectralOperator(lattice, 0, 1 / 16), bkw(lattice, 0), step, round(5 / step))
    assert relative_error(f, bkw(lattice, 5)) == pytest.approx(stated, rel=0.05)


def test_bkw_in_3d_is_followed():
    assert bkw_rate_error(box(3, 6.5, 41), 5.5) < 1e-9
    lattice = box(3, 5, 24)
    f = heun(SpectralOperator(lattice, 0, 1 / 24), bkw(lattice, 5.5), 0.01, 10)
    change = bkw(lattice, 5.6) - bkw(lattice, 5.5)
    assert relative_error(f - bkw(lattice, 5.5), change) < 1e-3


def test_isotropisation_goes_at_the_rate_of_the_nrl_formulary():
    across, along, strength = 0.8, 1.4, 0.3
    a = 1 - across / along
    bracket = (-3 + (3 - a) * np.arctanh(np.sqrt(a)) / np.sqrt(a)) / a**2
    frequency = strength / (np.sqrt(np.pi) * along**1.5) * bracket
    lattice = box(3, 6.5, 32)
    rate = SpectralOperator(lattice, -3, strength).rate(
        maxwellian(lattice, (across, across, along))
    )
    heating = np.sum(mesh(lattice)[2] ** 2 * rate) * lattice.cell_volume
    assert heating == pytest.approx(-2 * frequency * (along - across), rel=1e-5)


@pytest.mark.parametrize("gamma", [-3, -1.5, 0, 1])
@pytest.mark.parametrize("cells", [15, 16])
def test_the_stable_step_is_stable_and_within_a_factor_of_three_of_the_limit(gamma, cells):
    lattice = box(2, 4, cells)
    operator, f = SpectralOperator(lattice, gamma, 0.7), maxwellian(lattice, (1.3, 0.7))
    # Central differences are exact, since the operator is quadratic.
    units = np.eye(f.size).reshape(-1, *f.shape)
    jacobian = [(operator.rate(f + unit) - operator.rate(f - unit)).ravel() / 2 for unit in units]
    z = operator.stable_step(f) * np.linalg.eigvals(jacobian)
    # Away from equilibrium a mode may truly grow; the step must not amplify those that decay.
    assert abs(1 + z + z**2 / 2)[z.real < 0].max() <= 1
    assert z.real.min() < -2 / 3


def test_an_empty_box_allows_any_step():
    assert SpectralOperator(box(2, 4, 8), -3, 1).stable_step(np.zeros((8, 8))) == np.inf


def test_the_papers_steps_are_below_the_stable_step():
    lattice = box(2, 10, 128)
    vx, vy = mesh(lattice)
    bumps = np.exp(-((vx + 2) ** 2 + (vy - 1) ** 2) / 2) + np.exp(-(vx**2 + (vy + 1) ** 2) / 2)
    assert SpectralOperator(lattice, -3, 1 / 16).stable_step(bumps / (4 * np.pi)) > 0.1
    lattice = box(3, 1, 64)
    speed = np.linalg.norm(mesh(lattice), axis=0)
    shell = np.exp(-10 * (speed - 0.3) ** 2 / 0.3**2) / 100
    assert SpectralOperator(lattice, -3, 1 / (4 * np.pi)).stable_step(shell) > 0.2


@pytest.mark.parametrize(("dimension", "cells"), [(2, 40), (2, 41), (3, 40)])
def test_interpolation_is_spectral_inside_the_box_and_zero_outside(dimension, cells):
    lattice, temperatures = box(dimension, 8, cells, center=1), (1, 0.8, 0.9)
    other = box(dimension, 11, 23, center=0.3)
    values = interpolate(maxwellian(lattice, temperatures, 1.2), lattice, other.axes())
    assert abs(values - maxwellian(other, temperatures, 1.2)).max() < 1e-10
    assert not values[(abs(np.array(mesh(other)) - 1) > 8).any(axis=0)].any()


@pytest.mark.parametrize("cells", [6, 7])
def test_interpolation_returns_the_values_at_the_nodes(cells):
    lattice, f = box(2, 1, cells), np.random.default_rng(2).random((cells, cells))
    vx, vy = lattice.axes()
    assert interpolate(f, lattice, [vx, vy[:3]]) == pytest.approx(f[:, :3], abs=1e-14)
