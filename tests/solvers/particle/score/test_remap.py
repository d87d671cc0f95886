from dataclasses import replace

import numpy as np
import pytest
from cases import ALONE, DEFAULTS, drifts, lumpy_particles, run

from landau_mpi.solvers.particle.score.remap import remap


@pytest.mark.parametrize("follow", [True, False])
@pytest.mark.parametrize(("dimension", "cells"), [(2, 30), (3, 14)])
def test_a_remap_keeps_the_moments_with_positive_weights_on_the_lattice(dimension, cells, follow):
    old = lumpy_particles(dimension, cells)
    new = remap(ALONE, old, 1e-11, follow)
    for power in range(3):
        sums = [(p.weights * p.velocities**power).sum(axis=1) for p in (new, old)]
        np.testing.assert_allclose(*sums, rtol=1e-13)
    indices = (new.velocities - new.lattice.origin[:, None]) / new.lattice.spacing
    np.testing.assert_allclose(indices, indices.round(), atol=1e-12)
    assert new.weights.min() > 0
    assert len(set(new.ids) - set(old.ids)) == len(new)


def test_a_species_too_cold_for_its_lattice_is_left_alone():
    p = lumpy_particles(2, 10)
    cold = replace(p, velocities=p.velocities * 1e-3)
    assert remap(ALONE, cold, 1e-11, True) is cold


def test_remaps_conserve_and_keep_the_solution(in_frame):
    settings = DEFAULTS | in_frame | {"grid.cells": 40, "time.end": 1.0, "method.remap": 3}
    remapped = run("bkw2d", settings)
    assert remapped["remaps"][-1] == (remapped["step"][-1] - 1) // 3
    assert max(drifts(remapped)) < 1e-13
    assert remapped["plasma_error_l2"][-1] < 0.03


def test_the_entropy_of_remaps_is_all_that_changes_in_too_short_a_time(in_frame):
    settings = DEFAULTS | in_frame | {"grid.cells": 40, "time.end": 1e-9}
    plain, remapped = (run("bkw2d", settings | {"method.remap": rule}) for rule in ("never", 3))
    assert not plain["remap_entropy"].any() and abs(remapped["remap_entropy"][-1]) > 1e-5
    change = remapped["entropy"] - plain["entropy"]
    np.testing.assert_allclose(remapped["remap_entropy"], change, rtol=0, atol=1e-10)
