"""`run.spectrum`, point by point, against closed forms and a finite-volume solution."""

import numpy as np
import pytest
from cases import maxwellian, run
from isotropic_reference import solve
from scipy.stats import ncx2

from landau_mpi import load_run


def worst_error(found, expected, least):
    """Wherever the expected values are above a share of their peak, which must be inside."""
    counted = expected > least * expected.max()
    assert not counted[-1]
    return np.abs(found[counted] / expected[counted] - 1).max()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("model", ["kinetic", "maxwellian"])
@pytest.mark.parametrize("drift", [0, 1.3, 12])
def test_a_maxwellians_spectrum_is_right_far_into_its_tail(tmp_path, dimension, model, drift):
    direction = {2: [0.6, 0.8], 3: [2 / 3, 1 / 3, -2 / 3]}[dimension]
    tables = maxwellian(dimension, end=0.0, density=3, drift=[drift * x for x in direction])
    run(tables, {"species.gas.model": model}, out=tmp_path)
    energies, found = load_run(tmp_path).spectrum("gas")
    assert worst_error(found, 3 * 2 * ncx2.pdf(2 * energies, dimension, drift**2), 1e-4) < 0.03


def test_a_slowing_shells_spectrum_follows_the_reference(tmp_path):
    bath = {"model": "background", "mass": 2, "initial": {"kind": "maxwellian"}}
    fast = {"initial": {"kind": "fast", "density": 1e-9, "energy": 40}}
    tables = maxwellian(3, end=30.0) | {"species": {"bath": bath, "fast": fast}}
    run(tables, out=tmp_path)
    energies, found = load_run(tmp_path).spectrum("fast")
    expected = np.interp(energies, *solve(tables, [30.0]).spectrum("fast", 0), right=0)
    assert worst_error(found, expected, 0.1) < 0.03
    assert worst_error(found, expected, 0.01) < 0.06
