"""A loss that the particles cannot place does not end as a plausible number."""

import numpy as np
import pytest
from cases import ALONE, maxwellian, run, start
from scipy import stats

from landau_mpi import LandauWarning, RunError, Simulation

OBLIQUE = "(vx + vy + vz)/sqrt(3)"
IN_CONE = (1 - np.sqrt(3) / 2) / 2
STALLING = "1e3 * max(v - 3, 0)^2"


def losing(rate, end=1.0):
    tables = maxwellian(3, end=end) | {"method": {"solver": "particle"}}
    tables["species"]["gas"]["loss_rate"] = rate
    return tables


@pytest.mark.filterwarnings("error::landau_mpi.LandauWarning")
@pytest.mark.parametrize(
    ("where", "share"),
    [
        ("vz - sqrt(3)/2 * v", IN_CONE),
        (f"{OBLIQUE} - sqrt(3)/2 * v", IN_CONE),
        ("v - 5", stats.chi(3).sf(5)),
        ("v - 5.5", stats.chi(3).sf(5.5)),
    ],
)
def test_a_weak_loss_between_the_nodes_or_far_out_is_its_integral(where, share):
    c = start(losing(f"1e-3 * heaviside({where})")).run().diagnostics
    assert 1 - c["gas_density"][-1] == pytest.approx(1e-3 * share, rel=0.03)


@pytest.mark.filterwarnings("error::landau_mpi.LandauWarning")
def test_a_tail_refills_as_on_splines():
    tables = losing("0.1 * max(v - 4, 0)^2", 100)
    found, expected = (
        1 - run(tables, {"method.solver": solver})["gas_density"][-1]
        for solver in ("particle", "axisymmetric")
    )
    assert found == pytest.approx(expected, rel=0.05)


def test_a_flux_into_the_tail_that_stalls_warns_and_stops_also_after_a_resume(tmp_path):
    tables, coarse = losing(STALLING, 3), {"grid.resolution": 0.5}
    stop = r"cannot place the loss of gas.*axisymmetric"
    with pytest.raises(RunError, match=stop) as whole, pytest.warns(LandauWarning, match="place"):
        start(tables, coarse).run()
    simulation = start(tables, coarse)
    simulation.run(tmp_path, after_step=lambda: simulation.time > 0.5)
    with pytest.raises(RunError) as resumed:
        Simulation.resume(tmp_path, comm=ALONE).run()
    assert str(resumed.value) == str(whole.value)


def test_a_loss_beyond_the_last_particles_stops():
    with pytest.raises(RunError, match=r"cannot place.*grid\.cutoff"):
        run(losing("1e-3 * heaviside(v - 5.5)"), {"grid.cutoff": 1e-6, "grid.resolution": 0.5})


def test_a_sharp_resonance_stops_at_once():
    simulation = start("lower-hybrid")
    with pytest.raises(RunError, match=r"cannot follow .*diffusion.*axisymmetric"):
        simulation.step()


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
