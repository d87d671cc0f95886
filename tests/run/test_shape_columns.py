"""The kappa, the columns on f's shape, f by energy and pitch, and the choice of a solver."""

import numpy as np
import pytest
from cases import case_of, run
from symmetric import bath, gas, plasma

from landau_mpi import InputError, Simulation, load_run
from landau_mpi.run.convergence import runs_of_study

SOLVERS = ["particle", "axisymmetric"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_first_row_has_the_kurtosis_heat_flux_and_loss_rate_of_two_maxwellians(solver):
    parts = [gas(3, 4, drift=[-0.5, 0, 0]), gas(1, 2, drift=[1.5, 0, 0])]
    tables = plasma(0.0, a={"mass": 2, "initial": parts, "loss_rate": "0.1 * v^2"}, b=bath())
    row = {key: x[0] for key, x in run(tables, {"method.solver": solver}).items()}
    n, u, s = np.array([3, 1]), np.array([-0.5, 1.5]), np.array([2, 1])
    second, fourth = n @ (u**2 + 3 * s) / 4, n @ (u**4 + 10 * s * u**2 + 15 * s**2) / 4
    bound = 5e-3 if solver == "particle" else 1e-7
    assert row["a_kurtosis"] == pytest.approx(fourth / second**2, bound)
    assert row["a_heat_flux_x"] == pytest.approx(n @ (u * (u**2 + 5 * s)), bound)
    assert row["a_loss_rate"] == pytest.approx(0.1 * second, bound)
    assert abs(row["a_heat_flux_z"]) < 1e-9
    assert (row["b_kurtosis"], row["b_loss_rate"]) == (pytest.approx(5 / 3), 0)


@pytest.mark.parametrize(
    ("solver", "kappa", "bound"),
    [("particle", 6, 0.02), ("axisymmetric", 6, 1e-4), ("axisymmetric", 2, 1e-4)],
)
def test_a_kappa_has_its_true_temperatures(solver, kappa, bound):
    part = gas(2, [1, 3, 1], drift=[0, 0.5, 0]) | {"kind": "kappa", "kappa": kappa}
    columns = run(plasma(0.0, a={"mass": 4, "initial": part}), {"method.solver": solver})
    keys = "density", "drift_y", "temperature_x", "temperature_y"
    assert [columns[f"a_{key}"][0] for key in keys] == pytest.approx([2, 0.5, 1, 3], bound)
    if kappa > 2.5:
        gaussian = 1 + 2 * (1 + 9 + 1) / 5**2
        expected = gaussian * (kappa - 1.5) / (kappa - 2.5)
        assert columns["a_kurtosis"][0] == pytest.approx(expected, bound)


@pytest.mark.parametrize(
    ("solver", "drift", "bound"),
    [
        ("particle", [0, 0, 0.8], 0.04),
        ("axisymmetric", [0, 0, -0.8], 2e-3),
        ("axisymmetric", [0.6, 0, 0.6], 2e-3),
        ("axisymmetric", [0, 0, 6], 5e-3),
    ],
)
def test_f_by_energy_and_pitch_is_that_of_a_drifting_maxwellian(solver, drift, bound, tmp_path):
    tables = plasma(0.0, a={"mass": 2, "initial": gas(3, 2, drift=drift)})
    run(tables, {"method.solver": solver}, out=tmp_path)
    energies, pitches, f = load_run(tmp_path).distribution("a")
    v, (across, _, along) = np.sqrt(energies)[:, np.newaxis], drift
    exponent = v * along * pitches - (v**2 + across**2 + along**2) / 2
    ring = np.i0(v * across * np.sqrt(1 - pitches**2))
    expected = 3 * np.pi * v * np.exp(exponent) * ring / (2 * np.pi) ** 1.5
    assert f.min() >= 0
    np.testing.assert_allclose(f, expected, atol=bound * expected.max())


@pytest.mark.parametrize(
    ("changes", "solver", "why"),
    [
        ({}, "particle", 'without drives; it is symmetric, so method.solver = "axisymmetric"'),
        ({"species.a.loss_rate": 1}, "axisymmetric", "symmetric and driven"),
        ({"species.b.initial.temperature": "1 + t"}, "axisymmetric", "symmetric and driven"),
        ({"time.end": "steady"}, "axisymmetric", "symmetric and steady"),
        ({"species.a.loss_rate": "vx^2 + 2 * vy^2"}, "particle", "loss_rate has none"),
        ({"species.a.loss_rate": 1, "method.remap": 5}, "particle", "not take method.remap"),
    ],
)
def test_auto_takes_the_solver_that_suits_and_says_why(changes, solver, why):
    tables = plasma(1.0, a={"initial": gas()}, b=bath())
    simulation = Simulation(case_of(tables, {"method": None, "grid.resolution": 0.8} | changes))
    assert simulation.case.method.solver == solver and why in simulation.methods()[0]


def test_a_case_that_no_solver_takes_gets_both_causes():
    tables = plasma("steady", a={"initial": gas(1, [1, 2, 3])})
    with pytest.raises(InputError, match=r'not take time.end = "steady".*axis of symmetry'):
        Simulation(case_of(tables, {"method": None}))


def test_a_run_that_chose_its_solver_keeps_it_when_it_is_resumed(tmp_path):
    tables = plasma(0.1, a={"initial": gas(), "loss_rate": 1, "source": gas()})
    Simulation(case_of(tables, {"method": None})).run(tmp_path)
    assert load_run(tmp_path).case.method.solver == "axisymmetric"
    resumed = Simulation.resume(tmp_path, case_of(tables, {"method": None, "time.end": "steady"}))
    assert resumed.run().diagnostics["a_density"][-1] == pytest.approx(1, 1e-6)


def test_a_study_of_a_symmetric_case_on_particles_has_splines_as_its_reference():
    def names(source, changes=None):
        return list(runs_of_study(case_of(source, changes), [0.8, 0.6], "auto", None, "resolution"))

    assert names("carbon-beam") == ["axisymmetric", "resolution-0.8", "resolution-0.6"]
    assert names("spitzer") == ["resolution-0.6", "resolution-0.8"]
    crossed = {"species.bulk.initial.drift": [0, 1e4, 0]}
    assert "axisymmetric" not in names("carbon-beam", crossed)
