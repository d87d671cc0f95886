"""The score in a species' own frame, and remaps there."""

from dataclasses import replace

import numpy as np
import pytest
from cases import ALONE, DEFAULTS, lumpy_particles, start
from scipy import stats
from scipy.ndimage import maximum_filter

from landau_mpi.physics.moments import covariance_of
from landau_mpi.solvers.particle.lattice.cores import Core
from landau_mpi.solvers.particle.lattice.frames import Frame
from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.particle.score.compact import CompactScore
from landau_mpi.solvers.particle.score.frame_choice import LatticeDemands, Probes
from landau_mpi.solvers.particle.score.gaps import gaps
from landau_mpi.solvers.particle.score.grid import GridEntropy
from landau_mpi.solvers.particle.score.nodal import NodalDensity, _widened
from landau_mpi.solvers.particle.score.own_frame import OwnFrameEntropy, charted, frame_of
from landau_mpi.solvers.particle.score.own_remap import own_remap

TAIL = 3e-5
ON_TILES = OwnFrameEntropy(ALONE, GridEntropy(ALONE, 4, True, TAIL), CompactScore(ALONE, 4))
SKEWED = np.array([[1.1, 0.4, -0.2], [0.1, 0.7, 0.5], [-0.6, 0.0, 1.0]])
ON_A_BOX = replace(ON_TILES, compact={"gas"})


def cloud(d, grading, cells=16):
    """Skewed particles in a frame that is neither centred on them nor aligned with them."""
    p = lumpy_particles(d, cells)
    matrix = (np.eye(d) + 0.1 * np.triu(np.ones((d, d)))) / p.lattice.spacing
    p = replace(p, lattice=Lattice((0.0,) * d, cells / 2, cells, 0.64))
    return charted(ALONE, p, Frame(np.full(d, 0.4), matrix, grading))


@pytest.mark.parametrize("grading", [0, 1e-3, 0.2])
@pytest.mark.parametrize("d", [2, 3])
def test_a_frame_is_its_formula_from_the_centre_to_far_out(d, grading):
    random = np.random.default_rng(d)
    frame = Frame(random.normal(size=d), np.eye(d) + 0.2 * random.normal(size=(d, d)), grading)
    v = frame.center[:, np.newaxis] + random.normal(size=(d, 61)) * np.geomspace(1e-6, 1e4, 61)
    z = frame.matrix @ (v - frame.center[:, np.newaxis])
    r = np.maximum(grading * np.linalg.norm(z, axis=0), 1e-30)
    shrinking, side = np.arcsinh(r) / r, np.hypot(1, r)
    np.testing.assert_allclose(frame.positions(v), z * shrinking, rtol=1e-11)
    volumes = side / shrinking ** (d - 1) / abs(np.linalg.det(frame.matrix))
    np.testing.assert_allclose(frame.cell_volumes(v), volumes, rtol=1e-11)


@pytest.mark.parametrize(("sharp", "error"), [(True, 1e-4), (False, 5e-3)])
@pytest.mark.parametrize(("d", "cells"), [(2, 32), (3, 28)])
def test_the_density_between_the_nodes_is_the_f_that_the_particles_carry(d, cells, sharp, error):
    f = stats.multivariate_normal(np.linspace(-0.2, 0.3, d), 0.45 * np.eye(d) + 0.1).pdf
    p = lumpy_particles(d, cells, jitter=0)
    p = replace(p, weights=f(p.velocities.T) * p.lattice.cell_volume)
    p = replace(p, lattice=Lattice((0.0,) * d, cells / 2, cells, 0.64))
    frame = Frame(np.full(d, 0.05), np.eye(d) * cells / 8)
    v = np.random.default_rng(0).normal(size=(d, 500))
    found = NodalDensity(ALONE, p, frame, sharp)(np.hstack([v, np.full((d, 1), 50.0)]))
    np.testing.assert_allclose(found, [*f(v.T), 0], atol=error * f(v.T).max())


@pytest.mark.parametrize("entropy", [ON_TILES, ON_A_BOX], ids=["tiles", "box"])
@pytest.mark.parametrize(
    ("d", "grading", "strays"), [(2, 0, ()), (2, 0.1, (100, 135)), (3, 0.1, ())]
)
def test_the_score_is_the_gradient_of_the_entropy(entropy, d, grading, strays):
    p = cloud(d, grading)
    p = replace(p, chart=replace(p.chart, strays=strays))
    direction = np.random.default_rng(0).normal(size=p.velocities.shape) + p.velocities[::-1]
    ahead, behind = (
        entropy(replace(p, velocities=p.velocities + h * direction)).entropy for h in (1e-5, -1e-5)
    )
    slope = (p.weights * entropy(p).gradient * direction).sum()
    assert (ahead - behind) / 2e-5 == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize(("d", "grading"), [(2, 0.1), (3, 0)])
def test_the_score_has_the_first_moments_of_a_true_one(d, grading):
    p = cloud(d, grading)
    density, mean, _ = covariance_of(ALONE, p.velocities, p.weights)
    weighted = ON_A_BOX(p).gradient * p.weights / density
    np.testing.assert_allclose(weighted.sum(axis=1), 0, atol=1e-13)
    assert np.trace(weighted @ (p.velocities.T - mean)) == pytest.approx(-d, abs=1e-12)


def test_convolving_on_the_nodes_gives_the_wider_stencil():
    p = cloud(2, 0.1, cells=30)
    box, tiles = (entropy(p).gradient for entropy in (ON_A_BOX, ON_TILES))
    assert (p.weights * (box - tiles) ** 2).sum() < 1e-5 * (p.weights * tiles**2).sum()


@pytest.mark.parametrize("grading", [0, 0.1])
@pytest.mark.parametrize(("d", "cells"), [(2, 40), (3, 24)])
def test_a_remap_to_another_frame_keeps_the_moments_and_the_shape(d, cells, grading):
    old = cloud(d, 0, cells)
    frame = Frame(np.zeros(d), np.eye(d) * cells / 6, grading)
    new = own_remap(ALONE, old, (frame_of(ALONE, old), frame), 1e-9)
    for kept, given in zip(
        *(covariance_of(ALONE, p.velocities, p.weights) for p in (new, old)), strict=True
    ):
        np.testing.assert_allclose(kept, given, rtol=1e-12)
    np.testing.assert_allclose(*((p.velocities**4) @ p.weights for p in (new, old)), rtol=3e-3)
    np.testing.assert_allclose(frame_of(ALONE, new).positions(new.velocities) % 1, 0.5, atol=1e-9)
    assert new.weights.min() > 0 and not set(new.ids) & set(old.ids)


def test_one_remap_keeps_the_kurtosis_of_the_shell():
    simulation = start("rosenbluth", DEFAULTS | {"grid.cells": 40})
    simulation.step()
    (old,) = simulation.state.solver.stepper.state.particles
    new = own_remap(ALONE, old, (frame_of(ALONE, old),) * 2, 1e-9)

    def kurtosis(p):
        squares = (p.velocities**2).sum(axis=0)
        return p.weights @ squares**2 * p.weights.sum() / (p.weights @ squares) ** 2

    print(f"\none remap changes it by {kurtosis(new) - kurtosis(old):.1e}", end=" ")
    assert new is not old and kurtosis(new) == pytest.approx(kurtosis(old), abs=1e-4)


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([[1.5, 0], [0, 1]], 0.5),
        ([[0.5, 0], [0, 1]], 0),
        ([[1, 1], [0, 1]], (5**0.5 - 1) / 2),
        ([[0, 1], [-1, 0]], 0),
        (SKEWED, np.linalg.norm(SKEWED, 2) - 1),
        (1.2 * np.eye(3), 0.2),
    ],
    ids=["gaps", "bunching", "shear", "rotation", "all of them in 3D", "even growth in 3D"],
)
def test_gaps_and_shear_count_but_bunching_does_not(matrix, expected):
    p = cloud(len(matrix), 0)
    positions = matrix @ p.lattice.nodes(p.ids)
    assert gaps(ALONE, p, positions, p.weights) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("shape", [(9, 6), (5, 7, 6)])
def test_a_node_counts_as_occupied_if_any_neighbour_is(shape):
    marks = np.random.default_rng(1).random(shape) < 0.04
    assert 0 < marks.sum() < _widened(marks).sum() < marks.size
    np.testing.assert_array_equal(_widened(marks), maximum_filter(marks, 3))


def test_a_mollifier_that_is_narrower_than_the_spline_stays_a_gaussian():
    p = cloud(2, 0)
    p = replace(p, lattice=replace(p.lattice, epsilon=0.3))
    np.testing.assert_array_equal(ON_A_BOX(p).gradient, ON_TILES(p).gradient)


def test_the_spacing_that_a_core_needs_does_not_depend_on_the_present_lattice():
    """If it did, remaps would go back and forth between two."""
    needed, core = [], Core(np.zeros(3), 0.01, 1.0)
    for spacing in np.linspace(0.18, 0.36, 7):
        v = spacing * (np.indices((32,) * 3).reshape(3, -1) - 15.5)
        probes = Probes(v, np.exp(-(v**2).sum(axis=0) / 2), -v, np.full(v.shape[1], spacing**3))
        needed.append(LatticeDemands(ALONE, [probes], core, 0.5).core_spacing)
    assert needed == pytest.approx([1.3 * 0.5 * stats.maxwell.ppf(0.012)] * 7, rel=0.15)
