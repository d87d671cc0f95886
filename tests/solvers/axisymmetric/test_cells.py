"""Splines, cut cells and the Coulomb kernel, each against something independent."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

from landau_mpi.solvers.axisymmetric.cells.mesh import moved_to
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.cells.splines import Splines
from landau_mpi.solvers.axisymmetric.collisions.maxwellians import (
    maxwellian_exchange,
    maxwellian_field,
)
from landau_mpi.solvers.axisymmetric.collisions.potentials import Potentials


def space_of(speeds, pitches, top=8.0, order=4, region=None):
    edges = np.linspace(0, top, speeds + 1), np.cos(np.linspace(np.pi, 0, pitches + 1))
    return Space(*(Splines(x, 3, order) for x in edges), region)


def maxwellian_on(space, drift, variance):
    squares = space.speeds**2 - 2 * drift * space.speeds * space.pitches + drift**2
    values = np.exp(-squares / (2 * variance)) / (2 * np.pi * variance) ** 1.5
    return space.fitted(space.value_loads(space.weights * values))


@pytest.mark.parametrize("derivative", [0, 1, 3])
def test_the_splines_are_scipys(derivative):
    random = np.random.default_rng(0)
    edges, coefficients = np.sort(random.random(9)), random.normal(size=11)
    x, knots = (
        random.uniform(edges[0], edges[-1], 50),
        np.r_[[edges[0]] * 3, edges, [edges[-1]] * 3],
    )
    indices, values = Splines(edges, 3, 4).local(x, derivative)
    expected = BSpline(knots, coefficients, 3)(x, derivative)
    np.testing.assert_allclose((coefficients[indices] * values).sum(axis=1), expected, 1e-10)


def test_cut_cells_hold_the_volume_and_the_moments_of_a_ball_off_the_origin():
    space = space_of(40, 30, 4.0, 7, lambda v, xi: v**2 - 2 * v * xi + 1 < 4)
    volume = 4 / 3 * np.pi * 8
    expected = volume * np.array([1, (1 + 3 / 5 * 4) / 2, 1])
    np.testing.assert_allclose(space.contents.sum(axis=1), expected, 3e-4)


def test_other_cells_get_the_same_invariants_and_nearly_the_same_f():
    def region(v, xi):
        return v * xi < 2

    old, new = space_of(30, 12, 8.0, 7, region), space_of(23, 17, 7.0, 7, region)
    f = maxwellian_on(old, 0.5, 1.0)
    (moved,) = moved_to(new, old, f[np.newaxis])
    np.testing.assert_allclose(new.contents @ moved, old.contents @ f, 1e-13)
    gap = new.at_points(moved - maxwellian_on(new, 0.5, 1.0))
    assert np.vdot(new.kept_volumes, np.abs(gap)) < 1e-4


def test_the_closed_form_is_the_kernel_summed_over_a_maxwellian():
    space, drift, variance = space_of(8, 2), 0.7, 0.3
    diffusion, drag = maxwellian_field(space, drift, variance)
    speed, pitch = space.speed.points[17], space.pitches[2]
    sine = np.sqrt(1 - pitch**2)
    x, w = np.polynomial.hermite_e.hermegauss(12)
    c = variance**0.5 * np.reshape(np.meshgrid(x, x, x), (3, -1))
    w = np.einsum("i,j,k", w, w, w).ravel() / w.sum() ** 3
    z = np.array([[speed * sine], [0], [speed * pitch - drift]]) - c
    r = np.linalg.norm(z, axis=0)
    kernel = (np.eye(3)[..., None] * r**2 - z[:, None] * z) / r**3
    turn = np.array([[sine, 0, pitch], [-pitch, 0, sine]])
    np.testing.assert_allclose(diffusion[..., 17, 2], turn @ (kernel @ w) @ turn.T, 1e-6)
    expected = turn @ np.einsum("ijn,jn,n", kernel, -c / variance, w)
    np.testing.assert_allclose(drag[:, 17, 2], expected, 1e-6)


def test_the_potentials_of_drifting_maxwellians_give_the_closed_forms():
    spaces, masses = [space_of(40, 16), space_of(30, 20, 6.0)], np.array([1.0, 3.0])
    drifts, variances = np.array([-0.6, 0.9]), np.array([1.0, 0.4])
    potentials = Potentials(spaces, masses, 16)
    fields = potentials.fields(list(map(maxwellian_on, spaces, drifts, variances)))
    unlike = 1 - np.eye(2)
    for own, (diffusion, drag) in enumerate(potentials.coefficients(fields, unlike)):
        expected = maxwellian_field(spaces[own], drifts[1 - own], variances[1 - own])
        np.testing.assert_allclose(diffusion * masses[own] ** 2, expected[0], atol=2e-5)
        np.testing.assert_allclose(drag * masses.prod(), expected[1], atol=1e-4)
    expected = maxwellian_exchange(masses, drifts, variances)
    np.testing.assert_allclose(potentials.exchange(fields, unlike), expected, 1e-6)
