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


def runaways(share, end=1.0, rate="0.27 * max(v - 7.5, 0)^2"):
    """A share of Dreicer's field along (1, 1, 1), in units of the collision rate."""
    unit = {"kind": "maxwellian"}
    tables = losing(rate, end) | {"field": {"electric": [share / np.sqrt(3)] * 3}}
    tables["collisions"]["strength"] = 0.5
    tables["species"]["gas"]["initial"]["density"] = 1e-10
    for name, mass in (("electrons", 1), ("ions", 1836)):
        tables["species"][name] = {"model": "background", "mass": mass, "initial": unit}
    return tables


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (runaways(0.08), 0.5),
        (runaways(0.06), 1.6 * 0.06**0.5),
        (runaways(0.04), 1.6 * 0.04**0.5),
        (runaways(0.001), 0.5),
        (runaways(0.04, rate=1.0), 0.5),
    ],
)
def test_the_lattice_resolves_the_critical_speed_where_runaways_are_lost(tables, expected):
    assert start(tables).case.grid_of("gas").resolution == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_a_weak_field_off_the_axes_gives_the_dreicer_rate():
    """The value is from a spline code; the code DREAM gives 0.2% more."""
    c = start(runaways(0.06, 560)).run().diagnostics
    first, last = np.interp([450, 560], c["time"], np.log(c["gas_density"]))
    assert (first - last) / 110 == pytest.approx(5.185e-5, rel=0.1)
