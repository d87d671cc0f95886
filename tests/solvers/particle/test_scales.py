"""Species of very different scales, on defaults."""

import numpy as np
import pytest
from cases import ALONE, case_of, drifts, maxwellian, run, start
from everyday_problems import case, thermal
from isotropic_reference import solve
from references.formulary import equilibration_rate, isotropisation_rate
from scipy.constants import e, epsilon_0, m_e, m_p

from landau_mpi import InputError, LandauWarning, RunError, Simulation, collide

pytestmark = pytest.mark.filterwarnings("error:.* is under-resolved")


def two(gamma, end, a, b):
    """Two species in 2D, each as its mass, density, temperature and grid."""
    species = {
        name: {
            "mass": m,
            "grid": grid,
            "initial": {"kind": "maxwellian", "density": n, "temperature": t},
        }
        for name, (m, n, t, grid) in {"a": a, "b": b}.items()
    }
    return maxwellian(2, gamma, end) | {"species": species}


def cold_and_hot(gamma, end, cells):
    cold, hot = ({"cells": cells, "half_width": width} for width in (4.3, 43))
    return two(gamma, end, (2, 1, 1, cold), (1, 1e-3, 50, hot))


def test_a_hot_trace_ends_at_the_common_temperature():
    columns = run(cold_and_hot(0, 20, 32))
    assert [columns[f"{name}_temperature"][-1] for name in "ab"] == pytest.approx(
        [1.05 / 1.001] * 2, rel=1e-4
    )
    assert max(drifts(columns)) < 1e-12


def test_a_fixed_frame_stops_with_a_checkpoint_once_a_species_is_too_narrow(tmp_path):
    with pytest.raises(RunError, match="b is narrower than its mollifier"):
        run(cold_and_hot(0, 10, 32), {"method.frame": "fixed"}, out=tmp_path)
    assert Simulation.resume(tmp_path, comm=ALONE).diagnostics["b_temperature"][-1] > 3


@pytest.mark.filterwarnings("ignore:.*the collisions of a with b")
def test_near_misses_between_species_do_not_cut_the_step():
    columns = run(cold_and_hot(-3, 1500, 24), {"output.snapshot_interval": 1500})
    steps = columns["dt"][1:]
    assert (steps / np.maximum.accumulate(steps)).min() > 0.03
    expected = solve(cold_and_hot(-3, 1500, 24), [1500]).temperature["b"][0]
    assert columns["b_temperature"][-1] == pytest.approx(expected, rel=0.02)


def test_species_that_share_their_nodes_exchange_at_the_exact_rate():
    grid = {"cells": 24, "half_width": 6}
    columns = run(
        two(-3, 0.5, (1, 1, 1, grid), (1, 0.01, 1.5, grid)), {"output.snapshot_interval": 1}
    )
    expected = -0.5 * (np.pi / 5) ** 0.5 / 2.5
    assert columns["b_heating_by_a"][0] / 0.01 == pytest.approx(expected, rel=0.01)
    assert columns["evaluations"][-1] < 60


@pytest.mark.parametrize("masses", [(1, 1), (1, 7), (1, 400)])
def test_any_two_species_end_at_one_temperature(masses):
    light, heavy = masses
    columns = run(two(-3, 200 + 40 * heavy, (light, 1, 2, {}), (heavy, 0.5, 0.5, {})))
    assert [columns[f"{name}_temperature"][-1] for name in "ab"] == pytest.approx(
        [1.5, 1.5], rel=1e-4
    )
    assert max(drifts(columns)) < 1e-12 and columns["dissipation"].min() > -1e-14
    assert columns["energy_correction"][-1] < 0.1 * 1e-4 * columns["step"][-1]


def test_a_partner_that_is_no_longer_narrow_gets_a_mesh_without_waiting_for_an_audit(monkeypatch):
    monkeypatch.setattr(
        "landau_mpi.solvers.particle.stepper._EVALUATIONS_BETWEEN_AUDITS", (1e9,) * 2
    )
    tables = two(-3, 12.0, (1, 1, 1, {}), (4, 0.01, 0.001, {}))
    simulation = start(tables, {"method.remap": "never"})
    stepper = simulation.state.solver.stepper
    assert "narrow" in stepper.methods()[-1]
    columns = simulation.run().diagnostics
    assert "narrow" not in stepper.methods()[-1]
    expected = solve(tables, [12.0]).temperature["b"][0]
    assert columns["b_temperature"][-1] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("ions", [2000, 0.025])
def test_electrons_and_protons_far_apart_in_temperature_start_at_the_formularys_rate(ions):
    species = {"e": thermal("electrons", 1e20, 10), "p": thermal("protons", 1e20, ions)}
    columns = start(case(1e-9, species)).diagnostics
    expected = equilibration_rate(m_p, 1e20, 15, 10, ions) * (ions - 10) * 1.5e20 * e
    assert columns["e_heating_by_p"][0] == pytest.approx(expected, rel=3e-3)
    assert columns["particles"][0] < 60_000


@pytest.mark.parametrize("resolution", [0.5, 1.2])
@pytest.mark.parametrize(
    ("temperatures", "expected"), [([1.8, 0.2], 1.2108777), ([1.8, 0.2, 1], 1.1082682)]
)
def test_the_covariance_law_holds_to_the_time_tolerance_on_any_lattice(
    temperatures, expected, resolution
):
    tables = maxwellian(len(temperatures), 0, 4.0, 1 / 24, temperature=temperatures)
    columns = run(tables, {"grid.resolution": resolution, "time.tolerance": 1e-7})
    assert columns["gas_temperature_x"][-1] == pytest.approx(expected, rel=3e-5)


def test_a_lattice_that_no_longer_resolves_its_species_names_it():
    with pytest.warns(LandauWarning, match="b is under-resolved"):
        Simulation(case_of(cold_and_hot(-3, 30, 24), {"method.remap": "never"}), ALONE).run()


def test_a_maxwellian_at_zero_temperature_is_told_what_will_do():
    with pytest.raises(InputError, match=r"temperature must be greater than 0.*a millionth"):
        start(maxwellian(temperature=0))


@pytest.mark.parametrize("ions", [1, 0.025, 0])
def test_given_cold_protons_are_heated_at_the_true_rate(ions):
    normal = np.random.default_rng(1).normal(size=(2, 1500, 3))
    normal = (normal - normal.mean(axis=1, keepdims=True)) / normal.std(axis=1, keepdims=True)
    v = np.vstack([normal[0] * (50 * e / m_e) ** 0.5, normal[1] * (ions * e / m_p) ** 0.5])
    strength = e**4 * 10 / (8 * np.pi * epsilon_0**2)
    # The protons' collisions among themselves move no energy, and at 0 eV are without bound.
    strengths = strength * np.array([[1, 1], [1, ions > 0.5]])
    keys = {"mass": [m_e, m_p], "species": np.repeat([0, 1], 1500), "method": "flow"}
    after = collide(v, 1e21 / 1500, 4e-9, strength=strengths, **keys)
    heating = after[1500:].var(axis=0).mean() * m_p / e - ions
    assert heating == pytest.approx(
        4e-9 * (50 - ions) * equilibration_rate(m_p, 1e21, 10, 50, ions), rel=0.05
    )


def whitened(count, seed):
    v = np.random.default_rng(seed).normal(size=(count, 3))
    v -= v.mean(axis=0)
    return v @ np.linalg.inv(np.linalg.cholesky(v.T @ v / count)).T


@pytest.mark.parametrize("widths", [(1, 1, 0.03), (1, 1, 0), (0.01, 0.01, 1), (0, 0, 1)])
def test_the_flow_heats_a_cold_axis(widths):
    after = collide(whitened(2000, 0) * widths, 1 / 2000, 1e-6, method="flow")
    across, along = widths[0] ** 2, widths[2] ** 2
    change = (after[:, 2].var() - along) / 1e-6
    # With no width across a line the rate is infinite, so the least that it may be stands in.
    expected = -2 * (along - across) * isotropisation_rate(1, along or 1e-9, across or 2e-3)
    assert change / expected > 1 if across == 0 else change == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("light", [1e-6, 1e-12])
def test_the_flow_refuses_a_sample_whose_weight_is_in_one_particle(light):
    with pytest.raises(InputError, match="nearly all the weight of the sample is in 1 of its 300"):
        collide(whitened(300, 0), np.append(1, np.full(299, light)), 0.1, method="flow")
