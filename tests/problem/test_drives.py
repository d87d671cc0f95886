"""Waves, accelerations and values in time, against solutions that are written out."""

import numpy as np
import pytest
from cases import (
    ALONE,
    assert_same_columns,
    budget_drift,
    case_of,
    changing,
    maxwellian,
    run,
    start,
)
from scipy.constants import c as light
from scipy.constants import e, epsilon_0, m_e, pi
from scipy.integrate import quad, solve_ivp

from landau_mpi import InputError, RunError, Simulation, load_run

RAMPS = {"times": [0.2, 0.5, 0.7], "values": [0, 3, 1]}
each_solver = pytest.mark.parametrize("solver", ["particle", "axisymmetric"])


def ramps(time):
    return np.interp(time, RAMPS["times"], RAMPS["values"])


def integral(rate, times):
    return np.array([quad(rate, 0, time, points=[0.2, 0.5, 0.7])[0] for time in times])


def free(dimension=2, **keys):
    """A unit Maxwellian of mass 2 without collisions."""
    case = maxwellian(dimension, strength=0.0)
    case["species"]["gas"] |= {"mass": 2.0, **keys}
    return case


@each_solver
def test_each_direction_warms_by_its_own_diffusion(solver):
    c = run(
        free(3, diffusion=[{"parallel": "0.3 * t"}, {"perpendicular": 0.05}]),
        {"method.solver": solver},
    )
    assert c["gas_temperature_z"] == pytest.approx(1 + 0.6 * c["time"] ** 2, rel=3e-3)
    assert c["gas_temperature_x"] == pytest.approx(1 + 0.2 * c["time"], rel=3e-3)
    assert c["gas_heating_by_waves"] == pytest.approx(0.2 + 0.6 * c["time"], rel=3e-3)
    assert budget_drift(c) < 1e-9 and c["energy_correction"][-1] < 1e-3


def test_a_set_power_is_absorbed_and_booked_and_steps_land_on_its_table():
    c = run(free(diffusion={"perpendicular": "1 + vx^2", "power": RAMPS}))
    assert set(RAMPS["times"]) <= set(c["time"].round(14))
    assert c["gas_heating_by_waves"] == pytest.approx(ramps(c["time"]), abs=1e-9)
    assert c["energy_from_waves"] == pytest.approx(integral(ramps, c["time"]), abs=1e-6)
    assert budget_drift(c) < 1e-9 and c["energy_correction"][-1] < 3e-3


@pytest.mark.parametrize("on", ["1", "heaviside(t - 0.5)"])
def test_a_species_that_starts_empty_absorbs_its_power_from_the_first_births(on):
    source = {"kind": "maxwellian", "density": f"2 * {on}"}
    case = free(source=source, diffusion={"perpendicular": 1, "power": on})
    c = run(case, {"species.gas.initial": None})
    # Each particle is born with an energy of 1, and gets a half more.
    assert c["energy_from_waves"][-1] == pytest.approx(1 if on == "1" else 0.5, rel=1e-4)
    assert c["gas_temperature"][-1] == pytest.approx(1.5, rel=1e-3)


def test_particles_stop_at_a_sharp_resonance_only():
    short = {"time.end": 0.01}
    assert run(free(diffusion={"perpendicular": "1 + tanh(v - 2)"}), short)["time"][-1] == 0.01
    with pytest.raises(RunError, match=r"cannot follow species\.gas\.diffusion"):
        run(free(diffusion={"perpendicular": "heaviside(v - 2)"}), short)


def test_gyration_with_friction_turns_and_shrinks_the_drift():
    case = free(acceleration=["3 * vy - t * vx", "-3 * vx - t * vy"])
    c = run(case, {"species.gas.initial.drift": [1, 0]})
    left = np.exp(-(c["time"] ** 2) / 2)
    drift = c["gas_drift_x"] + 1j * c["gas_drift_y"]
    assert drift == pytest.approx(left * np.exp(-3j * c["time"]), abs=3e-3)
    assert c["gas_temperature"] == pytest.approx(left**2, rel=3e-3)
    assert c["energy_from_field"] == pytest.approx(2 * (left**2 - 1), abs=5e-3)


def test_an_acceleration_that_vanishes_at_the_drift_keeps_the_usual_tolerance():
    assert start(free(acceleration=["-vx", "-vy"])).case.time.tolerance == 1e-4


@pytest.mark.parametrize(
    ("source", "births", "speed"),
    [
        ({"kind": "maxwellian", "density": RAMPS, "drift": [1, 0]}, ramps, np.ones_like),
        ({"kind": "maxwellian", "power": 6, "drift": [1, 0]}, lambda t: 3, np.ones_like),
        ("heaviside(t - 0.5) * exp(-v^2) * t / pi", lambda t: t * (t > 0.5), np.zeros_like),
        ("exp(-(vx - 3 * t)^2 - vy^2) / pi", lambda t: 1, lambda t: 3 * t),
    ],
    ids=["table", "power", "product", "swept"],
)
def test_a_source_gives_its_particles_momentum_and_energy_in_time(source, births, speed):
    source = {"kind": "formula", "expression": source} if isinstance(source, str) else source
    c = run(free(source=source))
    for name, rate, first in (
        ("gas_density", births, 1),
        ("momentum_x", lambda t: 2 * births(t) * speed(t), 0),
        ("energy_from_sources", lambda t: births(t) * (1 + speed(t) ** 2), 0),
    ):
        assert c[name] - first == pytest.approx(integral(rate, c["time"]), abs=5e-3), name
    assert budget_drift(c) < 1e-9


@pytest.mark.parametrize("model", ["kinetic", "maxwellian"])
def test_a_species_follows_a_bath_that_changes_and_the_budget_closes(model):
    bath = {"density": RAMPS, "temperature": "1 + heaviside(t - 0.4)", "drift": ["t", 0]}
    case = maxwellian(gamma=0, strength=0.5)
    case["collisions"]["strength"] = [[0, 0.5], [0.5, 0]]
    case["species"]["bath"] = {"model": "background", "initial": {"kind": "maxwellian", **bath}}
    c = run(case, {"species.gas.model": model})

    def rates(time, moments):
        """Of the mean of v and of v², which are closed for Maxwell molecules of one mass."""
        (u, square), bath_square = moments, time**2 + 2 * (1 + (time > 0.4))
        return ramps(time) * np.array([time - u, bath_square - square])

    u, square = solve_ivp(rates, (0, 1), [0, 2], t_eval=c["time"], max_step=1e-3).y
    assert c["gas_drift_x"] == pytest.approx(u, abs=2e-3)
    assert c["gas_temperature"] == pytest.approx((square - u**2) / 2, rel=3e-3)
    assert c["bath_density"] == pytest.approx(ramps(c["time"])) and c["bath_temperature"][-1] == 2
    assert budget_drift(c) < 1e-9 and 0.4 in c["time"]


def test_all_that_changes_goes_on_bit_for_bit_across_a_resume(tmp_path):
    expected = run(changing())
    for stop in (0.3, 0.4):
        first = start(changing())
        first.run(tmp_path, True, lambda first=first, stop=stop: first.time >= stop)
        Simulation.resume(tmp_path, comm=ALONE).run()
        assert_same_columns(load_run(tmp_path).diagnostics, expected, 0)
    assert budget_drift(expected) < 1e-10
    assert expected["energy_from_sources"][-1] == pytest.approx(0.0975, rel=1e-4)


def test_a_source_that_comes_on_after_the_end_acts_when_the_run_is_extended(tmp_path):
    late = {"kind": "maxwellian", "density": "heaviside(t - 1.5)", "drift": [3, 0]}
    run(free(source=late), out=tmp_path)
    c = Simulation.resume(tmp_path, {"time.end": 2}, ALONE).run().diagnostics
    assert (c["gas_density"][-1], c["gas_drift_x"][-1]) == pytest.approx((1.5, 1), rel=1e-4)


@each_solver
def test_a_ring_has_the_moments_of_its_formula(solver):
    ring = {"kind": "fast", "density": 3, "energy": 5, "pitch": 0.9, "pitch_spread": 0.2}
    c = run(free(3, initial=ring), {"time.end": 0, "method.solver": solver})
    shares = [quad(lambda x, k=k: x**k * np.exp(-12.5 * (x - 0.9) ** 2), -1, 1)[0] for k in (0, 2)]
    along = c["gas_temperature_z"] / 2 + c["gas_drift_z"] ** 2
    assert c["gas_density"] == pytest.approx(3, rel=1e-3)
    assert c["energy"] == pytest.approx(15, rel=1e-3)
    assert along == pytest.approx(5 * shares[1] / shares[0], rel=2e-3)


def symmetric():
    """Like `changing`, but about z."""
    gas = {
        "source": {"kind": "maxwellian", "power": RAMPS, "drift": [0, 0, 1]},
        "diffusion": {"perpendicular": "exp(-vz^2 / 8)", "power": "0.2 * (1 + t)"},
        "acceleration": ["vy - 0.2 * vx", "-vx - 0.2 * vy", 0],
    }
    bath = {"kind": "maxwellian", "density": RAMPS, "temperature": "1 + heaviside(t - 0.4)"}
    case = free(3, **gas) | {"collisions": {"strength": 1}, "field": {"electric": [0, 0, RAMPS]}}
    case["species"]["bath"] = {"model": "background", "initial": bath | {"drift": [0, 0, "-t"]}}
    return case


@pytest.mark.slow
def test_auto_takes_all_that_changes_about_an_axis_to_splines_and_particles_agree(tmp_path):
    first = Simulation(case_of(symmetric()), ALONE)
    first.run(tmp_path, after_step=lambda: first.time >= 0.4)
    c = Simulation.resume(tmp_path, comm=ALONE).run().diagnostics
    assert first.case.method.solver == "axisymmetric" and budget_drift(c) < 1e-9
    assert c["gas_heating_by_waves"] == pytest.approx(0.2 * (1 + c["time"]))
    # The steps' tolerance is a share of the species' energy, which is 1.5 at the start.
    totals = c["energy_from_waves"][-1], c["energy_from_sources"][-1]
    assert totals == pytest.approx((0.3, 1.15), abs=1.5 * first.case.time.tolerance)
    other = run(symmetric(), {"method.solver": "particle"})
    for name in ("gas_temperature_x", "gas_temperature_z", "gas_drift_z", "energy_from_field"):
        assert other[name][-1] == pytest.approx(c[name][-1], rel=5e-3), name


@pytest.mark.parametrize(
    "changes",
    [
        {"diffusion.perpendicular": "1 + vx^2 * heaviside(t - 0.5) * heaviside(0.501 - t)"},
        {"diffusion.parallel": "vx^2"},
        {"acceleration": ["vy", "vx", 0]},
        {"source": {"kind": "formula", "expression": "exp(-(vx - t)^2 - vy^2 - vz^2)"}},
        {"initial.drift": [1, 0, 0], "source": None},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_drive_without_that_axis_is_left_to_particles(changes):
    changes = {f"species.gas.{key}": value for key, value in changes.items()}
    with pytest.raises(InputError, match=r"one axis of symmetry.*use the particle solver"):
        start(symmetric(), changes | {"method.solver": "axisymmetric"})


def test_a_steady_beam_that_starts_empty_gives_the_baths_all_that_it_takes():
    changes = {
        "species.gas.initial": None,
        "species.gas.source": {"kind": "fast", "power": 2, "energy": 20, "pitch": 0.7},
        "species.gas.diffusion": {"perpendicular": "exp(-(vz / 3)^2)", "power": 1},
        "species.gas.loss_rate": 0.05,
        "species.bath": {"model": "background", "initial": {"kind": "maxwellian"}},
        "collisions.strength": 1,
        "time.end": "steady",
    }
    c = run(free(3), changes | {"method.solver": "axisymmetric"})
    last = {name: values[-1] for name, values in c.items()}
    lost = 0.05 * (last["energy"] - 1.5)
    assert (last["gas_density"], last["gas_heating_by_waves"]) == pytest.approx((2, 1), rel=1e-4)
    assert last["bath_heating_by_gas"] + lost == pytest.approx(3, rel=1e-4)


def lit(**laser):
    def species(mass, density, **keys):
        start = {"kind": "maxwellian", "density": density, "temperature": 500}
        return {"mass": mass, "initial": start, **keys}

    ions = species(1e-23, 5e25, charge=10, model="background")
    return {
        "dimension": 3,
        "units": "SI",
        "collisions": {"coulomb_log": 15},
        "field": {"laser": {"intensity": 1e19, "wavelength": 351e-9} | laser},
        "species": {"electrons": species("electron", 5e26), "ions": ions},
        "time": {"end": 0},
    }


@pytest.mark.parametrize(("solver", "bound"), [("particle", 0.02), ("axisymmetric", 2e-3)])
def test_the_laser_gives_a_maxwellian_the_power_of_langdons_operator(solver, bound):
    omega, thermal = 2 * pi * light / 351e-9, (500 * e / m_e) ** 0.5
    quiver = e * (2e19 / (epsilon_0 * light)) ** 0.5 / (m_e * omega)
    rate = 10 * 5e26 * e**4 * 15 / (4 * pi * epsilon_0**2 * m_e**2 * thermal**3)
    share = quad(lambda x: x * np.exp(-x * x / 2) / (1 + (rate / omega / x**3) ** 2), 0, 12)[0]
    power = 5e26 * m_e * quiver**2 * rate / 6 * (2 / pi) ** 0.5 * share
    found = run(lit(), {"method.solver": solver})["electrons_heating_by_waves"]
    assert found == pytest.approx(power, rel=bound)


def wave(**keys):
    return free(diffusion=keys)


def bath(**keys):
    return free(model="background", initial={"kind": "maxwellian", **keys})


def fed(**keys):
    return free(source={"kind": "maxwellian", **keys})


def beam(dimension=3, **keys):
    return free(dimension, initial={"kind": "fast", "energy": 1, **keys})


FALLING = {"times": [0, 2, 1], "values": [1, 1, 1]}
LATE = {"kind": "maxwellian", "density": "heaviside(t - 0.5)"}
NO_START = {"species.gas.initial": None}
REFUSED = [
    (wave(perpendicular=-1), {}, "gas.diffusion.perpendicular must be greater than or equal to 0"),
    (wave(perpendicular="1 - v"), {}, r"perpendicular is -\S+ at t = 0 and v = .* not negative"),
    (wave(perpendicular="cos(4 * t)"), {}, r"perpendicular is -\S+ at t = 0.[3-9]"),
    (wave(perpendicular=1e20), {}, r"would give gas 4e\+20 times its energy"),
    (wave(perpendicular=1, power=1e12), {}, r"would give gas 1e\+12 times its energy"),
    (wave(parallel=1), {}, "parallel acts along z"),
    (wave(paralel=1), {}, "unknown key species.gas.diffusion.paralel: did you mean parallel"),
    (free(diffusion=[{}, {"power": -1}]), {}, r"diffusion\[1\].power must be greater than"),
    (wave(power=1), {}, "nothing can absorb species.gas.diffusion.power: give parallel or"),
    (wave(perpendicular="heaviside(v - 30)", power="t"), {}, "no particles where the wave acts"),
    (wave(perpendicular="exp(-(vx - 15)^2)", power=1), {}, "no particles where the wave acts"),
    (wave(perpendicular=1, power=1), NO_START | {"species.gas.source": LATE}, "still empty"),
    (wave(perpendicular=1, power="1 - 2 * t"), {}, r"diffusion.power is -\S+ at t ="),
    (wave(perpendicular=1, power=FALLING), {}, "power.times must rise, but 1 follows 2"),
    (wave(perpendicular=1), {"species.gas.model": "maxwellian"}, 'needs model = "kinetic"'),
    (wave(perpendicular=1), {"method.solver": "spectral"}, "not take this species.gas.diffusion"),
    (free(acceleration=["vx"]), {}, "acceleration must have 2 entries"),
    (free(acceleration=["sqrt(vx)", 0]), {}, "acceleration is nan at t = 0"),
    (free(), {"field.electric": [0, FALLING]}, "field.electric.times must rise"),
    (free(), {"field.electric": [0, {"times": [0]}]}, "field.electric.values is required"),
    (fed(density={"times": [0, 1], "values": [1]}), {}, "has 2 times, but 1 values"),
    (fed(density={"time": [0], "values": [1]}), {}, "density.time: did you mean times"),
    (fed(density={"times": [0, 1], "values": [1, -1]}), {}, "source.density is -1 at t = 1"),
    (fed(density="-1"), {}, "source.density is -1 at t = 0"),
    (fed(density="v"), {}, "source.density: the formula uses v, but here it may use only t"),
    (fed(density=1, power=1), {}, "power stands in place of its density"),
    (fed(temperature="1 + t"), {}, "source.temperature must be a number, not '1 \\+ t': only a"),
    (free(source={"kind": "formula", "expression": "exp(-(vx-300*t)^2-vy^2)"}), {}, "too far"),
    (maxwellian(density=RAMPS), {}, "initial.density must be a number, not a table"),
    (maxwellian(power=1), {}, "initial.power is for a source"),
    (bath(temperature="1 - 2 * t"), {}, r"initial.temperature is \S+ at t = "),
    (bath(drift=[FALLING, 0]), {}, "initial.drift.times must rise"),
    (beam(pitch=0.5, direction=[0, 0, 1]), {}, "needs dimension 3 and no direction"),
    (beam(2, pitch=0.5), {}, "needs dimension 3"),
    (beam(pitch_spread=0.5), {}, "pitch_spread needs a pitch"),
    (lit(wavelength=1.6e-6), {}, r"cannot enter: .* 5e\+26 m⁻³, and the critical .* is 4.35e\+26"),
    (lit(intensity=FALLING), {}, "intensity.times must rise"),
    (lit(), {"species.ions": None}, "needs kinetic electrons, and ions"),
    (lit(), {"species.electrons.model": "maxwellian"}, 'needs species.electrons.model = "kinetic"'),
    (free(), {"field": lit()["field"]}, 'field.laser needs units = "SI"'),
    (lit(), {"species.waves": lit()["species"]["ions"]}, "rename species.waves"),
]


@pytest.mark.parametrize(("case", "changes", "message"), REFUSED, ids=[r[2] for r in REFUSED])
def test_bad_input_is_refused_before_the_run(case, changes, message):
    with pytest.raises(InputError, match=message):
        start(case, changes)


@pytest.mark.filterwarnings("ignore:.*under-resolved")
@pytest.mark.parametrize(("solver", "dimension"), [("particle", 2), ("axisymmetric", 3)])
def test_a_power_beyond_what_a_plateau_can_take_stops_the_run_with_that_cause(
    solver, dimension, monkeypatch
):
    # Particles would otherwise stop sooner, at the plateau's edge.
    monkeypatch.setattr("landau_mpi.solvers.particle.terms.diffusion._EDGY", 1.0)
    case = free(dimension, diffusion={"perpendicular": "max(1 - v^2, 0)^2", "power": 1})
    with pytest.raises(RunError, match=r"nothing can absorb .*power: f is flat"):
        run(case, {"method.solver": solver})
