"""The score on a box, against dense grids that are written out literally."""

from dataclasses import replace

import numpy as np
import pytest
from cases import ALONE, lumpy_particles
from scipy.interpolate import BSpline
from scipy.ndimage import convolve1d

from landau_mpi.parallel.lockstep import by_itself
from landau_mpi.solvers.particle.lattice.particles import Lattice, Particles
from landau_mpi.solvers.particle.score.blurs import taps_for
from landau_mpi.solvers.particle.score.compact import CompactScore, _stencils

MARGIN = 18
TERMS = {2: [(1, 1)], 4: [(2, 1), (-1, 2)], 6: [(3, 1), (-3, 2), (1, 3)]}
QUINTIC = BSpline.basis_element(np.arange(-3, 4), extrapolate=False)


def cloud(d, jitter, epsilon):
    cells = {2: 13, 3: 7}[d]
    p = lumpy_particles(d, cells, jitter)
    lattice = Lattice((0.0,) * d, cells / 2, cells, epsilon)
    # Off the nodes, most neighbours along z stay in one row of cells, and so are spread together.
    return replace(p, lattice=lattice, velocities=p.velocities * cells / 8 + 0.25)


def factors(p, slope_along=None):
    """(axes, particles, nodes): scipy's spline, or along one axis its slope."""
    nodes = p.lattice.origin[0] + np.arange(-MARGIN, p.lattice.cells + MARGIN)
    offsets = p.velocities[..., np.newaxis] - nodes
    return [np.nan_to_num(QUINTIC(r, int(k == slope_along))) for k, r in enumerate(offsets)]


def blurred(f, taps):
    for axis in range(f.ndim):
        f = convolve1d(f, taps, axis, mode="constant")
    return f


def moment(taps, power):
    return taps @ (np.arange(len(taps)) - len(taps) // 2) ** power


@pytest.mark.parametrize("jitter", [0.3, None], ids=["in rows", "anywhere"])
@pytest.mark.parametrize(
    ("d", "order", "epsilon"), [(2, 6, 0.76), (2, 4, 0.5), (3, 2, 0.5), (3, 6, 0.5), (3, 4, 0.9)]
)
def test_the_score_on_a_box_is_its_formula(d, order, epsilon, jitter):
    p, axes = cloud(d, jitter, epsilon), "xyz"[:d]
    each = ",".join(f"i{axis}" for axis in axes)
    f = np.einsum(f"i,{each}->{axes}", p.weights, *factors(p), optimize=True)
    entropy, logs, blurs = 0, 0, _stencils(p.lattice, order)[1]
    for (coefficient, multiple), taps in zip(TERMS[order], blurs, strict=True):
        assert moment(taps, 2) + 0.5 == pytest.approx(multiple * epsilon)
        wide = blurred(f, taps)
        log = coefficient * np.log(np.maximum(wide, 1e-300))
        entropy += (wide * log).sum()
        logs += blurred(log, taps)

    expected = [
        np.einsum(f"{axes},{each}->i", logs, *factors(p, axis), optimize=True)
        for axis in (*range(d), None)
    ]
    found = by_itself(ALONE, CompactScore(ALONE, order).steps(p))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)
    assert found[-1] @ p.weights == pytest.approx(entropy, rel=1e-12)


@pytest.mark.parametrize("excess", [-0.5, 0.0, 0.02])
def test_blurs_are_positive_and_have_their_moments(excess):
    for variance in np.linspace(0.01, 6, 300):
        taps = taps_for(variance, excess)
        assert taps.min() > 0
        assert [moment(taps, k) for k in (0, 1, 2)] == pytest.approx([1, 0, variance], abs=1e-12)
        if variance > 0.34 and excess >= 0:
            assert moment(taps, 4) == pytest.approx(3 * variance**2 + excess)


@pytest.mark.parametrize(("resolution", "epsilon"), [(0.55, 0.5), (0.4, 0.5), (0.25, 0.5)])
def test_the_score_of_a_maxwellian_is_straight_out_to_four_thermal_speeds(resolution, epsilon):
    """An even slope is taken out by the own frame, but a bend is not."""
    cells = 2 * round(8 / resolution)
    lattice = Lattice((0.0, 0.0), cells / 2, cells, epsilon)
    ids = np.arange(cells**2)
    x = lattice.nodes(ids) + 0.2
    p = Particles("gas", 1.0, lattice, x, np.exp(-((resolution * x) ** 2).sum(axis=0) / 2), ids)
    slopes = by_itself(ALONE, CompactScore(ALONE, 6).steps(p))[0] / (resolution**2 * x[0])
    assert np.ptp(slopes[resolution * np.hypot(*x) < 4]) < 0.03 * resolution**4
