"""`kind = "fast"` has the mean energy that it is given."""

import numpy as np
import pytest
from cases import maxwellian, run

from landau_mpi.physics.distributions import mean_fast_energy


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("is_beam", [False, True])
@pytest.mark.parametrize("spread", [0.1, 1.0])
def test_the_mean_energy_is_the_one_given(dimension, is_beam, spread):
    fast = {"kind": "fast", "density": 2, "energy": 7, "spread": spread}
    fast |= {"direction": [1, -2, 2][:dimension]} if is_beam else {}
    columns = run(maxwellian(dimension, end=0.0), {"species.gas.initial": fast})
    assert columns["energy"][0] == pytest.approx(2 * 7, rel=1e-3)
    assert columns["gas_density"][0] == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("spread", [0.02, 0.3, 1.0])
def test_a_shells_mean_energy_follows_from_its_peak(dimension, spread):
    x = np.linspace(0, 12, 200_001)
    shell = x ** (dimension - 1) * np.exp(-((x - 1) ** 2) / (2 * spread**2))
    expected = 3 * np.average(x**2, weights=shell)
    assert mean_fast_energy(3, spread, False, dimension) == pytest.approx(expected, rel=1e-8)
