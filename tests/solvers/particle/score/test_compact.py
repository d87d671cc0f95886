"""The score on a box, against dense grids that are written out literally."""

from dataclasses import replace

import numpy as np
import pytest
from cases import ALONE, lumpy_particles
from scipy.ndimage import convolve1d

from landau_mpi.parallel.lockstep import by_itself
from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.particle.score.compact import CompactScore
from landau_mpi.solvers.particle.score.gaussian import shape_for, stencil_width

EPSILON, MARGIN = 0.76, 22
TERMS = {2: [(1, 1)], 4: [(2, 1), (-1, 2)], 6: [(3, 1), (-3, 2), (1, 3)]}


def cloud(d, jitter):
    cells = {2: 13, 3: 7}[d]
    p = lumpy_particles(d, cells, jitter)
    lattice = Lattice((0.0,) * d, cells / 2, cells, EPSILON)
    # Off the nodes, most neighbours along z stay in one row of cells, and so are spread together.
    return replace(p, lattice=lattice, velocities=p.velocities * cells / 8 + 0.25)


def factors(p, x, tail):
    """(axes, particles, nodes): the cut Gaussian, scaled to a sum of one."""
    width = stencil_width(EPSILON, 1, tail)
    a, reach = shape_for(p.lattice, EPSILON, width).sharpness, width / 2
    nodes = p.lattice.origin[0] + np.arange(-MARGIN, p.lattice.cells + MARGIN)
    r = x[..., np.newaxis] - nodes
    g = np.exp(-a * r**2) - np.exp(-a * reach**2) * (1 + a * (reach**2 - r**2))
    g = np.where(np.abs(r.real) < reach, g, 0)
    return g / g.sum(axis=-1, keepdims=True)


def blurred(f, variance, tail):
    reach = round(np.sqrt(-2 * variance * np.log(tail)))
    taps = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * variance or 1))
    for axis in range(f.ndim):
        f = convolve1d(f, taps / taps.sum(), axis, mode="constant")
    return f


@pytest.mark.parametrize("jitter", [0.3, None], ids=["in rows", "anywhere"])
@pytest.mark.parametrize(
    ("d", "order", "tail"), [(2, 6, 3e-5), (2, 4, 1e-7), (3, 2, 3e-3), (3, 6, 3e-5), (3, 4, 1e-7)]
)
def test_the_score_on_a_box_is_its_formula(d, order, tail, jitter):
    p, axes = cloud(d, jitter), "xyz"[:d]
    each = ",".join(f"i{axis}" for axis in axes)
    f = np.einsum(f"i,{each}->{axes}", p.weights, *factors(p, p.velocities, tail), optimize=True)
    entropy, logs = 0, 0
    for coefficient, multiple in TERMS[order]:
        wide = blurred(f, (multiple - 1) * EPSILON, tail)
        log = coefficient * np.log(np.maximum(wide, 1e-300))
        entropy += (wide * log).sum()
        logs += blurred(log, (multiple - 1) * EPSILON, tail)

    def gathered(x):
        return np.einsum(f"{axes},{each}->i", logs, *factors(p, x, tail), optimize=True)

    # A step along the imaginary axis gives a slope with no round-off.
    slopes = [gathered(p.velocities + 1e-20j * e[:, np.newaxis]).imag * 1e20 for e in np.eye(d)]
    found = by_itself(ALONE, CompactScore(ALONE, order, tail).steps(p))
    np.testing.assert_allclose(found, [*slopes, gathered(p.velocities)], rtol=0, atol=1e-11)
    assert found[-1] @ p.weights == pytest.approx(entropy, rel=1e-12)
