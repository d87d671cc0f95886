"""A new drive is one file: no solver, column or format has to learn of it."""

import runpy

import numpy as np
import pytest
from cases import ALONE, maxwellian, start
from launch import ROOT

from landau_mpi import InputError, Simulation, load_run
from landau_mpi.problem import drives
from landau_mpi.problem.columns import energy_of_budget

FILE = ROOT / "tests/problem/friction.py"
CASE = maxwellian(strength=0.3, drift=[1, 0], temperature=[1.3, 0.7])


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setattr(drives, "OF_SPECIES", [*drives.OF_SPECIES, runpy.run_path(FILE)["drives"]])


def test_it_acts_has_its_column_and_closes_the_budget_across_a_resume(tmp_path):
    first = start(CASE, {"species.gas.loss_rate": 0.25})
    first.run(tmp_path, after_step=lambda: first.time > 0.4)
    Simulation.resume(tmp_path, comm=ALONE).run()
    c = load_run(tmp_path).diagnostics
    # The drag takes the energy at the rate 1, and the loss at 0.25.
    gone = 1.5 * -np.expm1(-1.25 * c["time"])
    assert c["time"][-1] == 1 and c["gas_drift_x"][-1] == pytest.approx(np.exp(-0.5), rel=1e-3)
    assert c["energy_to_friction"] == pytest.approx(0.8 * gone, rel=2e-3)
    assert c["energy_to_losses"] == pytest.approx(0.2 * gone, rel=2e-3)
    assert np.ptp(energy_of_budget(c)) < 1e-12 and c["energy_correction"][-1] < 1e-3


def test_a_solver_that_takes_no_drives_refuses_it_by_name():
    with pytest.raises(InputError, match="does not take this friction; use the particle solver"):
        start(CASE, {"method.solver": "spectral"})


def test_the_architecture_page_shows_it():
    assert FILE.read_text().partition("\n\n")[2] in (ROOT / "docs/architecture.md").read_text()
