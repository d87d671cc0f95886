"""Spread and gather against SciPy's B-splines, for particles that share cells and that do not."""

from functools import reduce

import numpy as np
import pytest
from scipy.interpolate import BSpline

from landau_mpi.arrays import axis_pairs
from landau_mpi.solvers.particle.pairs.group import Group
from landau_mpi.solvers.particle.pairs.mesh.splines import (
    Some,
    Splines,
    nodes_of_cells,
    patch_table,
)

SPACING, COUNT = 0.5, 45


@pytest.mark.parametrize(("d", "order"), [(3, 2), (3, 4), (3, 6), (2, 4), (2, 6)])
def test_both_ways_are_sums_over_b_splines(d, order):
    random = np.random.default_rng(order)
    # Runs of one to four particles in a cell, which also cross from one eight to the next.
    cells = np.repeat(random.integers(-2, 3, (d, COUNT)), random.integers(1, 5, COUNT), axis=1)
    places, scores = cells[:, :COUNT] + random.random((d, COUNT)), random.normal(size=(d, COUNT))
    group = Group(SPACING * places, random.random(COUNT), scores, SPACING, np.zeros(d))
    box = nodes_of_cells([-2] * d, [2] * d, order)
    everyone = Some(np.arange(COUNT), np.array([0, COUNT]))
    splines = Splines(everyone, patch_table([(0, 0, box)], order), np.zeros(d), SPACING, order)

    spline = BSpline.basis_element(np.arange(order + 1) - order / 2, extrapolate=False)
    along = np.nan_to_num(spline(places.T[..., np.newaxis] - np.array(box)))
    touches = np.array([reduce(np.multiply.outer, factors).ravel() for factors in along])

    charges = touches.T @ (group.weights * np.vstack([np.ones(COUNT), scores])).T
    np.testing.assert_allclose(splines.spread(group, len(charges)), charges, atol=1e-13)

    fields = random.normal(size=(len(charges), len(axis_pairs(d)) + d))
    felt, diffusion = (touches @ fields).T, np.empty((d, d, COUNT))
    for (a, b), values in zip(axis_pairs(d), felt, strict=False):
        diffusion[a, b] = diffusion[b, a] = values
    rates = np.empty((d, COUNT))
    splines.gather(fields, group, rates)
    np.testing.assert_allclose(rates, felt[-d:] - (diffusion * scores).sum(axis=1), atol=1e-13)
