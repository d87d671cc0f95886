"""Cold sources, steady ones, and runs that would crawl."""

import numpy as np
import pytest
from cases import ALONE, assert_same_columns, budget_drift, maxwellian, run, start

from landau_mpi import RunError, Simulation

GAS = "species.gas."
BATH = {"model": "background", "initial": {"kind": "maxwellian"}}
PACE = "landau_mpi.solvers.particle.upkeep.pace."


def fed(end, loss_rate, **keys):
    source = {"kind": "maxwellian", "temperature": 2, "drift": [0.5, 0]}
    species = {"gas": {"source": source, "loss_rate": loss_rate, **keys}, "bath": BATH}
    return maxwellian(end=end) | {"species": species}


@pytest.mark.slow
def test_a_cold_source_gives_the_shape_that_splines_do():
    source = {"kind": "maxwellian", "density": 0.1, "temperature": 1e-3}
    found, expected = (
        run(maxwellian(3, end=2), {GAS + "source": source, "method.solver": solver})
        for solver in ("particle", "axisymmetric")
    )
    assert found["gas_temperature"][-1] == pytest.approx((1 + 0.2e-3) / 1.2, rel=1e-4)
    excess = [c["gas_kurtosis"][-1] - 5 / 3 for c in (found, expected)]
    assert excess[0] == pytest.approx(excess[1], rel=0.1)
    assert budget_drift(found) < 1e-10


def test_births_have_the_covariance_of_an_oblique_source():
    source = {"kind": "formula", "expression": "exp(-(vx - 3)^2 - vy^2 - (vx - 3) * vy)"}
    simulation = start(maxwellian(strength=0), {GAS + "source": source, "grid.resolution": 0.8})
    before = simulation.particles()
    after = (simulation.run(), simulation.particles())[1]
    mixed = [w @ (v[:, 0] * v[:, 1]) for v, w, _ in (before, after)]
    # The source has the density 2π/√3 and the covariance −1/3.
    assert mixed[1] - mixed[0] == pytest.approx(-2 * np.pi / 3**1.5, rel=1e-4)


@pytest.mark.parametrize("keys", [{}, {"diffusion": {"perpendicular": 2}}], ids=str)
def test_a_steady_state_is_held_where_steps_would_take_it(keys, monkeypatch):
    held = run(fed(1e4, 4.0, **keys))
    monkeypatch.setattr("landau_mpi.solvers.particle.stepper.steady_from", lambda *_: np.inf)
    stepped = run(fed(4, 4.0, **keys))
    assert held["gas_density"][-1] == pytest.approx(0.25, rel=3e-3)
    for key in ("gas_temperature_x", "gas_temperature_y", "gas_drift_x"):
        assert held[key][-1] == pytest.approx(stepped[key][-1], rel=3e-3)
    assert held["energy_from_sources"][-1] == pytest.approx(1e4 * (2 + 0.5**2 / 2), rel=1e-3)
    assert held["evaluations"][-1] < 1.2 * stepped["evaluations"][-1] and budget_drift(held) < 1e-9


def test_a_held_state_goes_on_across_a_resume(tmp_path):
    simulation = start(fed(100, 4.0))
    simulation.run(tmp_path, after_step=lambda: simulation.time > 30)
    resumed = Simulation.resume(tmp_path, comm=ALONE).run().diagnostics
    assert_same_columns(resumed, run(fed(100, 4.0)), 0)


def test_a_source_that_changes_is_not_held():
    c = run(fed(6, "4 + 4 * heaviside(t - 4)"))
    assert c["gas_density"][-1] == pytest.approx(1 / 8, rel=1e-3)


def test_a_run_that_would_crawl_stops_once_and_can_be_resumed(tmp_path, monkeypatch):
    monkeypatch.setattr(PACE + "_LAP", 50)
    simulation = start(fed(1e7, "1e-2 * v^2"))
    with pytest.raises(RunError, match=r"more evaluations.*axisymmetric.*resume"):
        simulation.run(tmp_path)
    resumed, goal = Simulation.resume(tmp_path, comm=ALONE), 2 * simulation.time
    resumed.run(after_step=lambda: resumed.time > goal)
    assert resumed.time > goal
