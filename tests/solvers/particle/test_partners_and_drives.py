"""Maxwellian species, fields, sources and losses, mostly in 2D, where they are quick."""

import numpy as np
import pytest
from cases import ALONE, budget_drift, drifts, driven, maxwellian, run, start
from everyday_problems import case, particle, thermal
from isotropic_reference import solve
from references.formulary import slowing_and_deflection
from scipy.constants import e, physical_constants
from scipy.integrate import solve_ivp

from landau_mpi import InputError, RunError, Simulation, load_run
from landau_mpi.physics.coulomb_log import Population, coulomb_logs

GAS = "species.gas."


def with_species(tables, **species):
    return tables | {"species": species}


def gas(mass=1, model="kinetic", **initial):
    return {"mass": mass, "model": model, "initial": {"kind": "maxwellian", **initial}}


@pytest.mark.parametrize(("d", "gamma"), [(2, -1.5), (2, 0), (3, -3)])
def test_a_kinetic_species_that_stays_maxwellian_has_the_history_of_its_twin(d, gamma):
    def history(light, heavy):
        tables = with_species(
            maxwellian(d, gamma, 3.0), a=gas(1, light, temperature=1.2), b=gas(2, heavy, drift=0.05)
        )
        c = run(
            tables, {"collisions.strength": [[3, 0.3], [0.3, 10]], "output.snapshot_interval": 1}
        )
        assert max(drifts(c)) < 1e-12 and c["energy_correction"][-1] < 1e-4
        return [
            np.interp([1, 3], c["time"], c[key]) for key in ("a_temperature", "b_temperature")
        ], c

    (kinetic, c), (twins, twin_c) = (
        history("kinetic", "maxwellian"),
        history("maxwellian", "maxwellian"),
    )
    np.testing.assert_allclose(kinetic, twins, rtol=5e-3)
    assert c["a_heating_by_b"][0] == pytest.approx(twin_c["a_heating_by_b"][0], rel=3e-3)
    assert c["a_heating_by_b"][0] == pytest.approx(-c["b_heating_by_a"][0], rel=1e-12)
    assert np.ptp(twins) > 0.03 and twin_c["particles"].max() == 0


def test_a_background_keeps_its_moments_and_is_booked():
    c = run(
        with_species(
            maxwellian(end=20), a=gas(drift=1.0, temperature=2), b=gas(3, "background", density=2)
        )
    )
    assert np.ptp(c["b_temperature"]) == np.ptp(c["b_drift_x"]) == 0
    # Lattices twice as fine give 1.3287.
    assert c["a_temperature"][-1] == pytest.approx(1.3287, rel=3e-3) and budget_drift(c) < 1e-12
    assert c["energy_to_backgrounds"][-1] == pytest.approx(
        np.trapezoid(c["b_heating_by_a"], c["time"]), rel=5e-3
    )


def test_holding_rare_collisions_through_a_step_costs_little_of_their_effect(monkeypatch):
    trace = gas(density=0.01, temperature=[3, 1])
    tables = with_species(maxwellian(end=4.0), bath=gas(1, "background"), trace=trace)

    def difference(settings=None):
        c = run(tables, settings)
        return c["trace_temperature_x"][-1] - c["trace_temperature_y"][-1]

    held, without = difference(), difference({"collisions.strength": [[1, 1], [1, 0]]})
    monkeypatch.setattr("landau_mpi.solvers.particle.system.rare_species", lambda *_: [])
    followed = difference()
    assert 0 < abs(held - followed) < 0.1 * abs(without - followed)


def test_light_maxwellians_take_stages_of_their_own_and_change_no_result(monkeypatch):
    fast = gas(4000, density=0.05, drift=[0.06, 0], temperature=4)
    species = {"light": gas(1, "maxwellian"), "ions": gas(4000, "maxwellian"), "fast": fast}
    strengths = [[1, 1, 1], [1, 0.01, 0.01], [1, 0.01, 0.01]]
    tables = with_species(maxwellian(end=2e4, strength=strengths), **species)
    settings = {"output.snapshot_interval": 1e4}
    apart = run(tables, settings)
    monkeypatch.setattr("landau_mpi.solvers.particle.system.stiff_species", lambda *_: ([], 1.0))
    together = run(tables, settings)
    for key in ("light_drift_x", "light_temperature", "ions_drift_x", "fast_temperature_y"):
        assert apart[key][-1] == pytest.approx(together[key][-1], abs=5e-3 * np.ptp(together[key]))
    assert apart["evaluations"][-1] < 0.5 * together["evaluations"][-1]
    assert max(drifts(apart)) < 1e-12
    assert apart["energy_correction"][-1] < 0.1 * 1e-4 * apart["step"][-1]


def test_a_fast_shell_slows_to_a_core_as_in_the_reference(tmp_path):
    fast = {"initial": {"kind": "fast", "density": 1e-3, "energy": 40}}
    tables = with_species(maxwellian(2, -3, 110), bath=gas(2, "maxwellian"), fast=fast)
    c, times = run(tables, out=tmp_path), [33, 110]
    expected = solve(tables, times)
    np.testing.assert_allclose(
        np.interp(times, c["time"], c["fast_temperature"]), expected.temperature["fast"], rtol=0.01
    )
    assert c["remaps"][-1] > 0 and max(drifts(c)) < 1e-12
    stored, (energies, reference) = load_run(tmp_path), expected.spectrum("fast", 0)
    found = np.interp(energies, *stored.spectrum("fast", time=33), right=0)
    assert np.trapezoid(np.abs(found - reference), energies) < 0.05 * 1e-3
    # Snapshots follow the species.
    for time in stored.times[[0, -1]]:
        axes, f = stored.density("fast", time)
        assert f.sum() * np.ptp(axes[0][:2]) ** 2 == pytest.approx(1e-3, rel=1e-3)


@pytest.mark.parametrize("model", ["maxwellian", "kinetic"])
def test_a_beam_first_slows_and_spreads_as_a_test_particle_does(model):
    beam = {"kind": "fast", "density": 1e12, "energy": 1e5, "spread": 0.02, "direction": [0, 0, 2]}
    bath = {k: thermal(k, 1e20, 3000, model=model) for k in ("electrons", "deuterons")}
    c = run(
        case(1e-8, bath | {"beam": particle("deuterons", initial=beam)}),
        {"output.snapshot_interval": 1},
    )
    mass = physical_constants["deuteron mass"][0]
    speed, partners = (2e5 * e / mass) ** 0.5, (physical_constants["electron mass"][0], mass)
    slowing, deflection = sum(
        slowing_and_deflection(mass, speed, partner, 1e20, 3000, 15) for partner in partners
    )
    assert np.ptp(c["beam_drift_z"]) / 1e-8 == pytest.approx(slowing * speed, rel=0.01)
    across = 2 * np.ptp(c["beam_temperature_x"]) * e / mass / 1e-8
    assert across == pytest.approx(deflection * speed**2, rel=0.01)


def test_particles_grow_slowly_with_the_range_of_speeds():
    def count(temperature):
        species = {
            "bath": thermal("protons", 1e20, 100, model="background"),
            "hot": thermal("protons", 1e16, temperature),
        }
        return start(case(1, species)).diagnostics["particles"][0]

    assert count(1e4) < 3 * count(1e3)


@pytest.mark.slow
def test_ten_times_the_birth_energy_takes_at_most_three_times_the_particles():
    few, many = (
        run("alpha-slowing", {"species.alphas.initial.energy": energy})["particles"].max()
        for energy in (3.5e5, 3.5e6)
    )
    print(f"\nup to {few} and {many} particles", end=" ")
    assert many <= 3 * few


def test_evolving_logarithms_follow_the_temperatures():
    species = {
        k: thermal(k, 1e20, t, model="maxwellian")
        for k, t in (("electrons", 50), ("protons", 2000))
    }
    c = run(case(1e-3, species), {"collisions.coulomb_log": "Evolving"})
    masses = [physical_constants[f"{name} mass"][0] for name in ("electron", "proton")]
    last = [c[f"{name}_temperature"][-1] for name in species]
    logs = coulomb_logs([Population(m, 1, 1e20, t) for m, t in zip(masses, last, strict=True)])
    again = {k: thermal(k, 1e20, t, model="maxwellian") for k, t in zip(species, last, strict=True)}
    expected = start(case(1, again), {"collisions.coulomb_log": logs}).diagnostics[
        "electrons_heating_by_protons"
    ]
    assert last[0] > 400 and c["electrons_heating_by_protons"][-1] == pytest.approx(
        expected[0], rel=1e-9
    )


@pytest.mark.parametrize("model", ["kinetic", "maxwellian"])
@pytest.mark.parametrize(
    ("integrator", "rel"),
    [("adaptive", 1e-3), ("euler", 0.02), ("heun", 1e-4), ("discrete-gradient", 1e-4)],
)
def test_without_collisions_a_field_gives_the_exact_drift(integrator, rel, model):
    settings = {
        "field.electric": ["sin(t)", 0.5],
        GAS + "mass": 2,
        GAS + "charge": -3,
        GAS + "model": model,
    }
    c = run(maxwellian(strength=0), settings | {"time.integrator": integrator, "time.step": 0.01})
    assert [c[f"gas_drift_{axis}"][-1] for axis in "xy"] == pytest.approx(
        [-1.5 * (1 - np.cos(1)), -0.75], rel=rel
    )
    assert c["current_y"][-1] == pytest.approx(2.25) and np.ptp(c["gas_temperature"]) < 1e-6
    assert budget_drift(c) < (0.01 if integrator in ("euler", "heun") else 1e-12)


@pytest.mark.parametrize(
    ("rate", "expected"), [(2.0, 1.5 * (1 - np.exp(-6))), ("1/(1 + t)", 3 * 7.5 / 4)]
)
def test_without_collisions_a_source_and_a_loss_give_the_exact_density(rate, expected):
    source = {"source": {"kind": "maxwellian", "density": 3, "temperature": 2}, "loss_rate": rate}
    c = run(with_species(maxwellian(end=3, strength=0), gas=source))
    assert c["gas_density"][0] == 0 and c["gas_density"][-1] == pytest.approx(expected, rel=3e-4)
    assert c["energy_from_sources"][-1] == pytest.approx(18, rel=1e-3) and budget_drift(c) < 1e-12


def test_a_steady_source_agrees_with_the_reference_and_its_particles_stay_bounded():
    fast = {"source": {"kind": "fast", "density": 1e-4, "energy": 8}, "loss_rate": 0.05}
    tables = with_species(maxwellian(2, -3, 100), bath=gas(2, "background"), fast=fast)
    c = run(tables)
    expected = solve(tables, [10, 100]).temperature["fast"]
    np.testing.assert_allclose(
        np.interp([10, 100], c["time"], c["fast_temperature"]), expected, rtol=0.01
    )
    assert (
        budget_drift(c) < 1e-12 and c["particles"][-1] < 1.3 * c["particles"][c["time"] < 50].max()
    )


def test_a_loss_cone_takes_its_share_and_a_species_may_drain_away():
    cone = run(
        maxwellian(strength=0), {GAS + "loss_rate": "50 * heaviside(vx)", "method.remap": "never"}
    )
    assert cone["gas_density"][-1] == pytest.approx(0.5) and budget_drift(cone) < 1e-10
    sphere = run(maxwellian(strength=0), {GAS + "loss_rate": "1000 * heaviside(v - 2)"})
    assert sphere["gas_density"][-1] == pytest.approx(1 - np.exp(-2), rel=0.03)
    drained = run(maxwellian(temperature=[1.2, 0.8]), {GAS + "loss_rate": 1000})
    assert (
        drained["gas_density"][-1] == drained["particles"][-1] == 0
        and budget_drift(drained) < 1e-10
    )
    assert all(np.isfinite(values).all() for values in drained.values())


def test_each_total_is_the_work_of_its_drive_and_hides_no_error_of_the_steps():
    """With one loss rate ν and no collisions, n, n u and the energy obey closed equations."""
    born, rate, force = 0.7, 0.8, 0.6
    source = {"kind": "maxwellian", "density": born, "temperature": 1.5}
    settings = {GAS + "source": source, GAS + "loss_rate": rate, "field.electric": [force, 0]}
    c = run(maxwellian(end=2.0, strength=0), settings)

    def rates(_, y):
        density, flux, energy = y[:3]
        powers = force * flux, 1.5 * born, rate * energy
        gain = powers[0] + powers[1] - powers[2]
        return born - rate * density, force * density - rate * flux, gain, *powers

    exact = solve_ivp(rates, (0, 2), [1, 0, 1, 0, 0, 0], rtol=1e-10, atol=1e-12).y[2:, -1]
    names = "energy", "energy_from_field", "energy_from_sources", "energy_to_losses"
    assert [c[name][-1] for name in names] == pytest.approx(exact, rel=2e-3)


def test_what_a_background_takes_is_what_the_reference_loses():
    species = {"a": gas(temperature=3), "b": gas(3, "background", density=2)}
    tables = with_species(maxwellian(end=10), **species)
    lost = 3 - solve(tables, [10]).temperature["a"][-1]
    assert run(tables)["energy_to_backgrounds"][-1] == pytest.approx(lost, rel=0.01)


def test_all_drives_together_keep_the_budget():
    c = run(driven())
    assert budget_drift(c) < 1e-12 and c["energy_correction"][-1] < 1e-3
    assert all(
        abs(c[f"energy_{kind}"][-1]) > 1e-3
        for kind in ("from_field", "from_sources", "to_losses", "to_backgrounds")
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({GAS + "loss_rate": "0.5 - t"}, r"species.gas.loss_rate is -\S+ at t = 0.[56]"),
        ({"field.electric": [0, "sqrt(0.5 - t)"]}, r"field.electric is .*nan.* at t = 0.5"),
    ],
)
def test_a_drive_that_turns_bad_stops_the_run_with_a_checkpoint(settings, message, tmp_path):
    with pytest.raises(RunError, match=message):
        run(maxwellian(), settings, out=tmp_path)
    assert 0.3 < Simulation.resume(tmp_path, comm=ALONE).time <= 0.5


SOURCE = {GAS + "source": {"kind": "maxwellian"}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {GAS + "model": "maxwellian", GAS + "initial.temperature": [1, 2]},
            "differs between the axes",
        ),
        ({GAS + "model": "background", GAS + "initial": {"kind": "bkw"}}, 'is of kind "bkw"'),
        ({GAS + "model": "maxwellian", GAS + "loss_rate": 1}, 'loss_rate needs model = "kinetic"'),
        ({GAS + "initial": None}, "initial is required, unless there is a source"),
        ({GAS + "loss_rate": -1}, "loss_rate must be greater than or equal to 0"),
        ({GAS + "loss_rate": "vx"}, r"loss_rate is -\S+ at t = 0 "),
        ({GAS + "source": {"kind": "formula", "expression": "vx*exp(-v^2)"}}, "source is -"),
        ({GAS + "source": {"kind": "formula", "expression": "-exp(-v^2)"}}, "source is -"),
        ({GAS + "source": {"kind": "formula", "expression": "-t*exp(-v^2)"}}, "expression is"),
        (SOURCE | {"method.order": 2}, 'source needs method.frame = "own"'),
        (SOURCE | {"method.remap": "never"}, "source needs remaps"),
        (SOURCE | {"method.solver": "spectral"}, "does not take this species.gas.source"),
        (
            {"field.electric": [1, 0], "method.solver": "spectral"},
            "does not take this field.electric",
        ),
        ({"field.electric": [1]}, "must have 2 entries"),
        ({"field.electric": ["vx", 0]}, "may use only t"),
        ({GAS + "initial": {"kind": "fast", "energy": 1, "direction": [0, 0]}}, "not all zero"),
        (
            {GAS + "initial": {"kind": "fast", "energy": 1, "spread": 1e-3}},
            "spread must be at least",
        ),
        (
            {"grid.resolution": 0.4, "grid.epsilon": 0.1},
            'grid.resolution needs method.frame = "own"',
        ),
        ({"species": {f"s{k}": gas() for k in range(3000)}}, "3,000 species; the limit is 100"),
    ],
)
def test_bad_models_and_drives_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        start(maxwellian(), settings).step()


def test_a_lorentz_gas_takes_the_heat_of_linear_response_from_an_oscillating_field():
    """7.311 J/m³ is a quadrature over speeds."""
    ions = thermal("carbon", 2.5e19, 100, model="background") | {"mass": 1.338e-26, "charge": 4}
    tables = case(7.206e-8, {"e": thermal("electrons", 1e20, 100), "ions": ions})
    settings = {
        "collisions.coulomb_log": [[0, 15], [15, 15]],
        "field.electric": [0, 0, "415.8 * cos(1.7438e8 * t)"],
        "method.solver": "particle",
    }
    assert run(tables, settings)["energy_from_field"][-1] == pytest.approx(7.311, rel=0.03)
