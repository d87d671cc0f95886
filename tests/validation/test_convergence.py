"""How errors fall with the lattice and the step, as docs/validation.md states. -s prints them."""

import literal
import numpy as np
import pytest
from cases import DEFAULTS, FOURTH_ORDER, drifts, maxwellian, run, sorted_velocities, start
from references.formulary import isotropisation_rate
from references.paper import BKW_ERRORS
from scipy.constants import m_e

slow = pytest.mark.slow
FIXED = {"method.frame": "fixed"}


def test_the_papers_formulas_written_out_give_the_first_reference_value():
    h, axis = 0.4, np.linspace(-3.8, 3.8, 20)
    nodes, epsilon = np.reshape(np.meshgrid(axis, axis), (2, -1)), 0.64 * h**1.98
    v, weights = nodes, literal.bkw2d(nodes, 0) * h**2
    for _ in range(500):
        scores = literal.score(v, weights, nodes, h**2, epsilon)
        v = v + 0.01 / 16 * literal.maxwell_pair_sum(v, scores, weights)
    f, exact = literal.density(nodes, v, weights, epsilon), literal.bkw2d(nodes, 5)
    error = np.linalg.norm(f - exact) / np.linalg.norm(exact)
    assert error == pytest.approx(BKW_ERRORS["bkw2d"][20], rel=5e-7, abs=0)


def errors_and_order(name, settings_by_cells):
    runs = {n: run(name, s | {"grid.cells": n}) for n, s in settings_by_cells.items()}
    errors = np.array([columns["plasma_error_l2"][-1] for columns in runs.values()])
    order = -np.polyfit(np.log(list(runs)), np.log(errors), 1)[0]
    print(f"\n{name}: L2 errors {errors} at n = {list(runs)}, order {order:.2f}", end=" ")
    return errors, order


@pytest.mark.parametrize("frame", [None, "fixed"], ids=["default", "fixed"])
@pytest.mark.parametrize(
    ("name", "stated", "least_order"),
    [
        ("bkw2d", {40: 2.6e-3, 60: 5.9e-4, 80: 2.3e-4}, 3.4),
        ("bkw3d", {20: 1.7e-2, 30: 8.3e-3}, 1.7),
    ],
)
def test_with_remaps_no_error_is_above_the_stated_one(name, stated, least_order, frame):
    settings = DEFAULTS | {"method.frame": frame}
    errors, order = errors_and_order(name, dict.fromkeys(stated, settings))
    assert (errors <= 1.05 * np.array(list(stated.values()))).all()
    if (name, frame) == ("bkw3d", None):
        # At n = 20 two errors happen to cancel, so the order shows only from n = 30 on.
        _, order = errors_and_order(name, dict.fromkeys((30, 40), settings))
    assert order >= least_order


@pytest.mark.parametrize(
    "stated",
    [{30: 9.9e-3, 40: 3.4e-3, 60: 8.0e-4}, pytest.param({80: 3.1e-4, 150: 1.4e-4}, marks=slow)],
)
def test_without_remaps_no_error_is_above_the_stated_one(stated):
    settings = {n: FOURTH_ORDER | {"grid.epsilon": 0.64 * (8 / n) ** 1.98} for n in stated}
    errors, _ = errors_and_order("bkw2d", settings)
    assert (errors <= 1.05 * np.array(list(stated.values()))).all()


def test_the_fixed_frame_isotropises_at_nearly_the_true_rate():
    case = maxwellian(3, end=1e-4, temperature=[0.8, 0.8, 1.4])
    c = run(case, FIXED | {"grid.cells": 48, "grid.half_width": 6.5, "output.snapshot_interval": 1})
    found = np.ptp(c["gas_temperature_z"]) / 1e-4 / (2 * 0.6)
    assert abs(found / isotropisation_rate(1, 1.4, 0.8) - 1) < 0.013


def test_the_fixed_frame_ends_near_one_temperature():
    settings = {"grid.cells": 20, "species.protons.mass": 5 * m_e, "time.end": 8e-6}
    c = run("electron-ion", FIXED | settings)
    errors = [abs(c[f"{name}_temperature"][-1] / 125 - 1) for name in ("electrons", "protons")]
    assert max(errors) < 0.0025 and max(drifts(c)) < 1e-12


@pytest.mark.parametrize("settings", [{}, FIXED | {"time.end": 2e-12}], ids=["own", "fixed"])
def test_the_carbon_beam_conserves_through_its_remaps(settings):
    c = run("carbon-beam", settings)
    assert c["remaps"][-1] > 0 and max(drifts(c)) < 1e-12 and c["energy_correction"][-1] < 1e-3


def test_adaptive_steps_beat_the_papers_on_rosenbluth_with_far_fewer_evaluations():
    def finish(settings):
        simulation = start("rosenbluth", settings | {"grid.cells": 40})
        return simulation.run().diagnostics["evaluations"][-1], simulation

    evaluations, adaptive = finish({"time.integrator": "adaptive"})
    _, converged = finish({"time.integrator": "adaptive", "time.tolerance": 2e-6})
    _, weights, ids = converged.particles()
    errors = [
        np.sqrt(
            weights[np.argsort(ids)]
            @ ((sorted_velocities(s) - sorted_velocities(converged)) ** 2).sum(1)
            / weights.sum()
        )
        for s in (adaptive, finish({})[1])
    ]
    print(
        f"\n{evaluations} evaluations; time error {errors[0]:.1e}, against {errors[1]:.1e}", end=" "
    )
    assert evaluations <= 30 and errors[0] < 0.3 * errors[1]
