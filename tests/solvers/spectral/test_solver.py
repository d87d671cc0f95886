import numpy as np
import pytest
from cases import DEFAULTS, case_of, drifts, run, start

from landau_mpi.run.convergence import study

SPECTRAL = {"method.solver": "spectral"}


def finish(case, _name):
    simulation = start(case.tables())
    simulation.run()
    return simulation


def test_the_spectral_solver_converges_faster_than_any_power():
    settings = SPECTRAL | {"grid.half_width": 6.0, "time.step": 0.005}
    errors = [
        run("bkw2d", settings | {"grid.cells": n})["plasma_error_l2"][-1] for n in (16, 22, 30)
    ]
    orders = -np.diff(np.log(errors)) / np.diff(np.log([16, 22, 30]))
    assert errors[-1] < 1e-6 and 8 < orders[0] < orders[1]


def test_its_diagnostics_agree_with_the_particles_for_a_heavy_species():
    settings = DEFAULTS | {"species.plasma.mass": 1.3, "time.end": 5.0}
    spectral = run("coulomb2d", settings | SPECTRAL | {"grid.cells": 48})
    particles = run("coulomb2d", settings | {"grid.cells": 100})
    assert list(spectral) == list(particles) and max(drifts(spectral)) < 1e-6
    for name in ("entropy", "relative_entropy", "dissipation", "energy"):
        assert spectral[name][-1] == pytest.approx(particles[name][-1], rel=1e-2)


def test_all_three_references_of_a_study_tell_the_same_story():
    case = case_of("bkw2d", {"time.end": 0.5})
    exact = study(case, [30, 40], "auto", None, finish)
    spectral = study(case, [30, 40], "spectral", 32, finish)
    finest = study(case, [30, 40, 120], "finest", None, finish)
    assert exact.reference == "exact" and exact.order("plasma", "l2") == pytest.approx(1.8, abs=0.1)
    np.testing.assert_allclose(
        spectral.errors["plasma"]["l2"], exact.errors["plasma"]["l2"], rtol=0.01
    )
    np.testing.assert_allclose(
        finest.errors["plasma"]["l2"], exact.errors["plasma"]["l2"], rtol=0.15
    )


def test_in_si_it_has_the_rate_and_the_entropy_of_the_particles():
    short = {"time.end": 2e-6, "output.snapshot_interval": 1}
    particles = run("isotropization", short)
    spectral = run("isotropization", short | {"method.solver": "spectral", "grid.cells": 32})
    for column in ("electrons_temperature_z", "entropy"):
        assert spectral[column][0] == pytest.approx(particles[column][0], rel=1e-4)
        assert np.ptp(spectral[column]) == pytest.approx(np.ptp(particles[column]), rel=0.01)
