"""A loss that the particles cannot place does not end as a plausible number."""

import re

import numpy as np
import pytest
from cases import ALONE, case_of, maxwellian, start

from landau_mpi import LandauWarning, RunError, Simulation

CONE = "1e-3 * heaviside((vx + vy + vz)/sqrt(3) - sqrt(3)/2 * v)"
IN_CONE = 1e-3 * (1 - np.sqrt(3) / 2) / 2


def losing(rate, end=1.0):
    tables = maxwellian(3, end=end) | {"method": {"solver": "particle"}}
    tables["species"]["gas"]["loss_rate"] = rate
    return tables


def test_a_cone_between_the_nodes_stops_with_the_right_estimate_also_after_a_resume(tmp_path):
    with pytest.raises(RunError, match=r"cannot place the loss of gas.*axisymmetric") as whole:
        start(losing(CONE)).run()
    estimate = float(re.search(r"cells gives (\S+),", str(whole.value))[1])
    assert estimate == pytest.approx(IN_CONE, rel=0.1)

    simulation = start(losing(CONE))
    simulation.run(tmp_path, after_step=lambda: simulation.time > 0.5)
    with pytest.raises(RunError) as resumed:
        Simulation.resume(tmp_path, comm=ALONE).run()
    assert str(resumed.value) == str(whole.value)


@pytest.mark.filterwarnings("error::landau_mpi.LandauWarning")
def test_a_finer_lattice_places_that_cone():
    simulation = Simulation(case_of(losing(CONE), {"grid.resolution": 0.25}), ALONE)
    assert 1 - simulation.run().diagnostics["gas_density"][-1] == pytest.approx(IN_CONE, rel=0.1)


def test_a_flux_into_the_tail_that_stalls_warns_and_stops():
    with pytest.raises(RunError, match="cannot place"), pytest.warns(LandauWarning, match="place"):
        start(losing("1e3 * max(v - 4, 0)^2", 200)).run()


def test_a_loss_beyond_the_last_particles_is_only_warned_of():
    with pytest.warns(LandauWarning, match="they have lost .* an estimate"):
        assert start(losing("1e-3 * heaviside(v - 5.5)")).run().finished


@pytest.mark.filterwarnings("error::landau_mpi.LandauWarning")
def test_a_smooth_rate_raises_no_doubt():
    lost = 1 - start(losing("1e-4 * v^4")).run().diagnostics["gas_density"][-1]
    assert lost == pytest.approx(15e-4, rel=0.01)
