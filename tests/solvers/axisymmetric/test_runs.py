"""Whole runs: what they conserve, exact solutions, and their files."""

import numpy as np
import pytest
from cases import ALONE, assert_same_columns, budget_drift, drifts, run, start
from scipy.special import erf
from symmetric import bath, everything, gas, plasma

from landau_mpi import Case, InputError, RunError, Simulation, load_run


def cells_changed(simulation):
    return simulation.state.solver.stepper.progress.remeshes


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    simulation = start(everything())
    return simulation, simulation.run(tmp_path_factory.mktemp("whole"))


def test_unlike_species_conserve_all_through_changes_of_cells():
    light = {"initial": gas(1, [0.6, 0.6, 2], drift=[0, 0, 1.5])}
    heavy = {"mass": 30, "initial": gas(0.5, 0.2, drift=[0, 0, -0.05])}
    other = {"mass": 4, "model": "maxwellian", "initial": gas(0.2, 3)}
    simulation = start(plasma(2e3, a=light, b=heavy, c=other), {"grid.resolution": 0.9})
    columns = simulation.run().diagnostics
    assert cells_changed(simulation) > 2
    assert max(drifts(columns)) < 1e-11 and not columns["energy_correction"].any()
    assert max(np.ptp(columns[f"{name}_density"]) for name in "abc") < 1e-12
    assert (np.diff(columns["entropy"]) < 1e-6).all()
    assert abs(columns["relative_entropy"][-1]) < 1e-6 * columns["relative_entropy"][0]
    early = columns["time"] < 1
    fall = np.trapezoid(columns["dissipation"][early], columns["time"][early])
    assert fall == pytest.approx(np.ptp(columns["entropy"][early]), 0.01)


def test_the_budget_closes_with_every_model_and_drive(whole):
    columns = whole[1].diagnostics
    assert budget_drift(columns) < 1e-12
    assert columns["energy_from_sources"][-1] == pytest.approx(0.05 * 6, 1e-5)
    heating = sum(columns[f"wall_heating_by_{name}"] for name in ("fast", "cold", "warm"))
    given = np.trapezoid(heating, columns["time"])
    assert columns["energy_to_backgrounds"][-1] == pytest.approx(given, 2e-3)


@pytest.mark.slow
def test_an_axis_in_any_direction_gives_the_same_plasma(whole):
    axis = np.array([1, -2, 2]) / 3
    turned, along_z = run(everything(axis)), whole[1].diagnostics
    for name in ("fast", "cold", "warm"):
        drift = [turned[f"{name}_drift_{x}"][-1] for x in "xyz"]
        np.testing.assert_allclose(drift, axis * along_z[f"{name}_drift_z"][-1], 2e-3)
        across, along = (along_z[f"{name}_temperature_{x}"][-1] for x in "xz")
        found = [turned[f"{name}_temperature_{x}"][-1] for x in "xyz"]
        np.testing.assert_allclose(found, across + (along - across) * axis**2, 2e-3)


def test_a_resume_repeats_the_run_to_the_bit(whole, tmp_path):
    simulation = start(everything())
    simulation.run(tmp_path, after_step=lambda: simulation.state.clock.step == 21)
    assert_same_columns(Simulation.resume(tmp_path).run().diagnostics, whole[1].diagnostics, 0)


def test_snapshots_and_points_hold_the_moments_of_the_columns(whole):
    simulation, result = whole
    stored, last = load_run(result.folder), {k: x[-1] for k, x in result.diagnostics.items()}
    for name, mass in (("fast", 1), ("cold", 3)):
        density, drift = last[f"{name}_density"], last[f"{name}_drift_z"]
        v, weights, ids = simulation.particles(name)
        assert weights.min() > 0 and len(set(ids)) == len(ids)
        assert weights.sum() == pytest.approx(density, 1e-12)
        variances = np.average((v - [0, 0, drift]) ** 2, 0, weights)
        expected = [last[f"{name}_temperature_{x}"] / mass for x in "xyz"]
        np.testing.assert_allclose(variances, expected, 2e-3)
        axes, f = stored.density(name)
        assert f.min() >= 0 and f.sum() * np.ptp(axes[0][:2]) ** 3 == pytest.approx(density, 3e-3)
        assert np.average(axes[2], weights=f.sum(axis=(0, 1))) == pytest.approx(drift, abs=3e-3)
        energies, spectrum = stored.spectrum(name)
        assert np.trapezoid(spectrum, energies) == pytest.approx(density, 5e-3)


@pytest.mark.parametrize("first", [gas(), [gas(0.5, 0.4), gas(0.5, 1.6)]])
def test_a_maxwellian_is_one_down_to_1e_minus_12_of_its_peak(first, tmp_path):
    run(plasma(3e3, a={"initial": first}), {"output.snapshot_interval": 3e3}, out=tmp_path)
    energies, found = load_run(tmp_path).spectrum("a")
    kept = energies < 12 * np.log(10) + 0.5
    assert energies[kept][-1] > 12 * np.log(10)
    expected = 2 * np.sqrt(energies / np.pi) * np.exp(-energies)
    np.testing.assert_allclose(found[kept], expected[kept], 0.01)


def test_a_common_drift_of_many_thermal_speeds_changes_nothing():
    def temperatures(drift):
        hot = {"initial": gas(1, [2, 1, 1], drift=[drift + 1, 0, 0])}
        columns = run(plasma(1.0, a=hot, b=bath(4, drift=[drift, 0, 0])), {"grid.resolution": 0.7})
        assert budget_drift(columns) < 1e-12
        return [columns[key][-1] for key in ("a_temperature_x", "a_temperature_y")]

    np.testing.assert_allclose(temperatures(300.0), temperatures(0.0), 2e-4)


@pytest.mark.slow
def test_diffusion_into_an_absorbing_plane_follows_the_method_of_images():
    table = {"initial": gas(1, 0.04), "diffusion": {"parallel": 0.5, "perpendicular": 0.5}}
    columns = run(plasma(1.0, None, 0.0, a=table | {"lost_where": "vz - 1"}))
    late = columns["time"] > 0.1
    expected = erf(1 / np.sqrt(2 * (0.04 + columns["time"][late])))
    np.testing.assert_allclose(columns["a_density"][late], expected, 1e-3)


def test_a_step_in_a_diffusion_leaves_the_step_in_f_that_it_should():
    """Karney's (1986) lower-hybrid current. Here ν = 2."""
    wave = {"parallel": "2 * heaviside(vz - 3) * heaviside(5 - vz)"}
    trace = {"initial": gas(1e-12), "diffusion": wave}
    columns = run(plasma("steady", a=trace, e=bath(), i=bath(1e4)))
    current, power = columns["a_drift_z"][-1], columns["a_heating_by_waves"][-1] / 2e-12
    assert current == pytest.approx(0.05754, 0.03)
    assert current / power == pytest.approx(14.34, 0.015)


def test_a_short_pulse_gives_its_whole_push():
    field = [0, 0, "heaviside(t - 2.31) * heaviside(2.61 - t)"]
    columns = run(plasma(10.0, field, 0.01, a={"initial": gas()}))
    assert columns["a_drift_z"][-1] == pytest.approx(0.3, 1e-8)
    assert columns["a_temperature"][-1] == pytest.approx(1, 1e-4)


def test_a_species_may_drain_away_and_be_filled_again():
    source = gas("heaviside(t - 9)", 2)
    columns = run(plasma(10.0, a={"initial": gas(), "loss_rate": 30, "source": source}))
    assert columns["a_density"][columns["time"] <= 9][-1] == 0
    assert columns["a_density"][-1] == pytest.approx(1 / 30, 1e-5)
    assert columns["a_temperature"][-1] == pytest.approx(2, 1e-5)


def test_a_smooth_pulse_fills_an_empty_species_beside_one_that_stays_empty():
    pulse = gas("exp(-((t - 0.5) / 0.02)^2)")
    columns = run(plasma(1.0, a={"source": pulse}, b={"initial": gas(0)}, c={"initial": gas()}))
    assert columns["a_density"][-1] == pytest.approx(0.02 * np.sqrt(np.pi), 2e-4)
    assert columns["step"][-1] < 400 and not columns["b_density"].any()


def test_a_field_cannot_drive_f_past_what_the_cells_resolve(monkeypatch):
    monkeypatch.setattr("landau_mpi.solvers.axisymmetric.cells.choice._MOST_CELLS", 300)
    with pytest.raises(RunError, match="cells cannot resolve a"):
        run(plasma(1.0, [0, 0, 1e3], 0.0, a={"initial": gas()}), {"grid.resolution": 0.8})


def test_the_steady_state_is_where_a_long_run_ends(tmp_path):
    beam = {"kind": "fast", "density": 0.01, "energy": 8, "spread": 0.2, "direction": [0, 1, 0]}
    tables = plasma("steady", a={"source": beam, "loss_rate": "0.01 * v^2"}, b=bath(3))
    steady = run(tables, out=tmp_path)
    late = run(tables, {"time.end": 1e3})
    assert len(steady["time"]) == len(load_run(tmp_path).times) == 2
    assert budget_drift(steady) < 1e-9
    for key in ("a_density", "a_drift_y", "a_temperature_x", "a_temperature_y"):
        assert steady[key][-1] == pytest.approx(late[key][-1], 3e-4)
    assert Simulation.resume(tmp_path).finished


def test_the_steady_state_of_a_closed_plasma_has_its_invariants():
    heavy = {"mass": 1e4, "initial": gas(3, 5)}
    columns = run(plasma("steady", a={"initial": gas()}, b=heavy))
    assert [columns[f"{name}_temperature"][-1] for name in "ab"] == pytest.approx([4, 4], 1e-5)


@pytest.mark.parametrize(
    ("species", "field", "cause"),
    [
        ({"source": gas()}, None, "density of a keeps rising"),
        ({"lost_where": "v - 5"}, None, "density of a keeps falling"),
        ({}, [0, 0, 0.3], "particles of a keep gaining speed"),
    ],
)
def test_without_a_steady_state_the_run_says_what_keeps_changing(species, field, cause):
    tables = plasma("steady", field, a={"initial": gas(1e-12), **species}, b=bath())
    with pytest.raises(RunError, match=f"no steady state: .*{cause}"):
        run(tables, {"grid.resolution": 1.0})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"species.a.initial.temperature": [1, 2, 3]}, "species.a.initial has none"),
        ({"species.b.initial.drift": [1e-3, 0, 0]}, "axis of symmetry"),
        ({"species.a.loss_rate": "heaviside(vx - 3)"}, "species.a.loss_rate has none"),
        ({"species.a.lost_where": "vx^2 + 2 * vy^2 - 9"}, "species.a.lost_where has none"),
        ({"field.electric": ["exp(-((t - 0.7) / 1e-3)^2)", 0, 0]}, "field.electric has none"),
        ({"species.a.lost_where": "1"}, "lost_where is positive wherever"),
        ({"species.a.initial.temperature": 1e-6}, "too narrow|too sharp"),
        ({"collisions.gamma": 0}, "only Coulomb.*use the particle solver"),
        ({"grid.cells": 20}, "does not take grid.cells"),
        ({"method.solver": "particle", "time.end": "steady"}, "use the axisymmetric solver"),
        ({"method.solver": "particle", "species.a.lost_where": "v - 5"}, "use the axisymmetric"),
        ({"time.end": "steady", "field.electric": [0, 0, "sin(t)"]}, "keeps changing in time"),
    ],
)
def test_what_a_solver_cannot_take_is_refused_with_the_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        start(plasma(1.0, a={"initial": gas(drift=[0, 0, 1])}, b=bath()), changes)


def test_a_later_end_may_not_break_the_symmetry(tmp_path):
    run(plasma(0.1, [0, 0, "heaviside(t - 1)"], a={"initial": gas()}), out=tmp_path)
    with pytest.raises(InputError, match="breaks the symmetry"):
        Simulation.resume(tmp_path, {"time.end": 2})


def test_a_start_that_the_cells_cannot_resolve_goes_to_particles_and_stays_there(tmp_path):
    narrow = {"species.beam.initial.spread": 1e-3, "species.beam.loss_rate": 2.0, "time.end": 1e-6}
    simulation = Simulation(Case.load("neutral-beam", narrow), ALONE)
    assert "solver: particle, as beam is too narrow" in simulation.methods()[0]
    simulation.run(tmp_path)
    longer = Simulation.resume(tmp_path, {"time.end": 2e-6}, ALONE).run().diagnostics
    assert 1 - longer["beam_density"][-1] / 1e17 == pytest.approx(4e-6, rel=1e-3)
    assert longer["particles"].all()
