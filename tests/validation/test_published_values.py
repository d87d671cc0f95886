"""Values from other implementations and from theory. With -s, each test prints what it finds.

The published runs are from the results saved with S. Van Fleet's MATLAB codes.
"""

import numpy as np
import pytest
from cases import (
    DEFAULTS,
    DISCRETE_GRADIENT,
    FOURTH_ORDER,
    drifts,
    maxwellian,
    run,
    sorted_velocities,
    start,
)
from scipy.constants import e, epsilon_0, m_e, m_p

slow = pytest.mark.slow


def check(label, found, expected, rel):
    print(
        f"\n{label}: {found:.10g}, against {expected:.10g} ({found / expected - 1:+.1e})", end=" "
    )
    assert found == pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("bkw2d", 20, 1.083419e-1),
        ("bkw2d", 40, 2.928075e-2),
        ("bkw2d", 60, 1.313796e-2),
        ("bkw2d", 80, 7.409798e-3),
        ("bkw2d", 100, 4.731506e-3),
        ("bkw2d", 120, 3.274679e-3),
        ("bkw2d", 150, 2.076060e-3),
        ("bkw3d", 20, 9.626404e-2),
        ("bkw3d", 30, 4.412706e-2),
    ],
)
def test_bkw_errors_are_those_of_an_independent_implementation(name, cells, expected):
    columns = run(name, {"grid.cells": cells, "output.diagnostics_every": 1000})
    check(
        f"{name} L2, n = {cells}",
        columns["plasma_error_l2"][-1],
        expected,
        1e-4 if cells <= 40 else 1e-2,
    )
    if cells == 40:
        check("L1", columns["plasma_error_l1"][-1], 2.399160e-2, 1e-4)
        check("Linf", columns["plasma_error_linf"][-1], 6.782025e-2, 1e-4)


@pytest.mark.parametrize("method", ["auto", pytest.param("direct", marks=slow)])
def test_the_rosenbluth_problem_ends_as_in_an_independent_implementation(method):
    columns = run("rosenbluth", {"grid.cells": 32, "method.pair_sum": method})
    check(f"entropy, {method}", columns["entropy"][-1], -0.01103521877374, 1e-5)
    check("twice the energy", 2 * columns["energy"][-1], 2.2379579965889e-4, 1e-6)


@slow
def test_the_discrete_gradient_run_of_bkw2d():
    columns = run("bkw2d", DISCRETE_GRADIENT | {"grid.cells": 40, "time.step": 0.00125})
    check("L2", columns["plasma_error_l2"][-1], 0.0294466435, 1e-7)
    check("entropy", columns["entropy"][-1], -2.8592081972, 1e-7)
    assert max(drifts(columns)) < 1e-13


def test_the_discrete_gradient_run_of_coulomb2d():
    densities = {f"species.plasma.initial.{i}.density": np.pi**2 / 2 for i in range(2)}
    columns = run(
        "coulomb2d", DISCRETE_GRADIENT | densities | {"grid.cells": 40, "time.step": 0.05}
    )
    check("entropy", columns["entropy"][-1], -12.9671078928, 1e-7)
    assert max(drifts(columns)) < 1e-13


@slow
def test_the_two_species_coulomb_run():
    settings = {"collisions.gamma": -3, "time.end": 15, "output.diagnostics_every": 1000}
    for name, drift, temperature in (("heavy", [0.5, 0.25], 0.25), ("light", [-0.25, 0], 0.125)):
        settings[f"species.{name}.grid"] = {"half_width": 4, "center": drift}
        settings[f"species.{name}.initial"] = {
            "kind": "maxwellian",
            "drift": drift,
            "temperature": temperature,
        }
    columns = run("bkw2d-two-species", settings)
    check("heavy", columns["heavy_temperature"][-1], 0.28920585839, 1e-6)
    check("light", columns["light_temperature"][-1], 0.2938163143, 1e-6)


def test_the_two_species_bkw_run():
    columns = run("bkw2d-two-species")
    check("heavy", columns["heavy_error_l2"][-1], 0.0324253036, 1e-6)
    check("light", columns["light_error_l2"][-1], 0.0298564421, 1e-6)


@pytest.mark.parametrize(
    ("settings", "cells"),
    [(FOURTH_ORDER, [30, 40, 60]), pytest.param(DEFAULTS, [40, 60, 80, 120], marks=slow)],
    ids=["without remaps", "defaults"],
)
def test_the_default_scheme_is_fourth_order_on_bkw2d(settings, cells):
    errors = {
        n: float(run("bkw2d", settings | {"grid.cells": n})["plasma_error_l2"][-1]) for n in cells
    }
    order = -np.polyfit(np.log(cells), np.log(list(errors.values())), 1)[0]
    print(f"\nL2 errors {errors}, order {order:.2f}", end=" ")
    assert errors[40] <= 4e-3 and errors[60] <= 1e-3 and order >= 3.5


def nrl_isotropisation_rate(strength, parallel, across):
    a = 1 - across / parallel
    return (
        strength
        / (np.pi**0.5 * parallel**1.5)
        / a**2
        * (-3 + (3 - a) * np.arctanh(a**0.5) / a**0.5)
    )


@pytest.mark.parametrize(
    ("settings", "rel"),
    [({"grid.cells": 48}, 0.015), ({"grid.cells": 32, "method.solver": "spectral"}, 0.005)],
)
def test_the_nrl_isotropisation_rate(settings, rel):
    case = maxwellian(3, end=1e-4, temperature=[0.8, 0.8, 1.4])
    c = run(case, settings | {"grid.half_width": 6.5, "output.snapshot_interval": 1})
    found = np.ptp(c["gas_temperature_z"]) / 1e-4 / (2 * 0.6)
    check(f"isotropisation, {settings}", found, nrl_isotropisation_rate(1, 1.4, 0.8), rel)


def test_the_bundled_isotropization_starts_at_the_nrl_rate():
    c = run("isotropization", {"time.end": 1e-8, "output.snapshot_interval": 1})
    log = 23.5 - np.log(1e14**0.5 * 1000**-1.25) - np.sqrt(1e-5 + (np.log(1000) - 2) ** 2 / 16)
    strength = 1e20 * e**4 * log / (8 * np.pi * epsilon_0**2 * m_e**2)
    expected = nrl_isotropisation_rate(strength, 1400 * e / m_e, 800 * e / m_e)
    check(
        "isotropization", np.ptp(c["electrons_temperature_z"]) / 1e-8 / (2 * 600), expected, 0.015
    )


@pytest.mark.parametrize("ion_mass", [m_p, 5 * m_e], ids=["proton", "ratio 5"])
def test_the_equilibration_rate_with_default_settings(ion_mass):
    settings = {"species.protons.mass": ion_mass, "time.end": 2e-9, "output.snapshot_interval": 1}
    simulation = start("electron-ion", settings)
    c, log = simulation.run().diagnostics, 24 - np.log(1e14**0.5 / 150)
    expected = 2 / 3 * (2 / np.pi) ** 0.5 * e**4 * (m_e * ion_mass) ** 0.5 * 1e20 * log
    expected /= 4 * np.pi * epsilon_0**2 * (m_e * 100 * e + ion_mass * 150 * e) ** 1.5
    check("equilibration", np.ptp(c["electrons_temperature"]) / 2e-9 / 50, expected, 0.02)
    assert simulation.state.collision_times["electrons", "protons"] == pytest.approx(1 / expected)
    assert max(drifts(c)) < 1e-12


@pytest.mark.parametrize("settings", [{"grid.cells": 20}, pytest.param({}, marks=slow)])
def test_at_mass_ratio_5_both_species_end_at_one_temperature(settings):
    c = run("electron-ion", settings | {"species.protons.mass": 5 * m_e, "time.end": 8e-6})
    check("electrons", c["electrons_temperature"][-1], 125, 0.01)
    check("ions", c["protons_temperature"][-1], 125, 0.01)
    assert max(drifts(c)) < 1e-12


def test_the_carbon_beam_first_slows_as_a_fast_test_particle_does():
    settings = {"grid.epsilon": 1.7e8, "time.end": 1e-14, "output.snapshot_interval": 1}
    drag = 2e26 * (6 * e) ** 4 * 10 / (4 * np.pi * epsilon_0**2 * (1.9921e-26 * 6.55e5) ** 2)
    check("drag", np.ptp(run("carbon-beam", settings)["beam_drift_x"]) / 1e-14, drag, 0.01)


def test_the_carbon_beam_conserves_through_its_remaps():
    c = run("carbon-beam", {"time.end": 2e-12})
    assert c["remaps"][-1] > 0 and max(drifts(c)) < 1e-12


@slow
@pytest.mark.timeout(3600)
def test_the_carbon_beam_ends_near_its_value_on_a_finer_lattice():
    """WarpX's 6150 eV is not the converged value; the validation page has the evidence."""
    default, finer = (run("carbon-beam", settings) for settings in ({}, {"grid.epsilon": 4.27e8}))
    check("beam", default["beam_temperature_x"][-1], finer["beam_temperature_x"][-1], 0.02)
    assert max(*drifts(default), *drifts(finer)) < 1e-12


def test_adaptive_steps_beat_the_papers_on_rosenbluth_with_half_the_evaluations():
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
    assert evaluations <= 50 and errors[0] < errors[1]
