"""Coulomb logarithms against the NRL Plasma Formulary (2019), which counts in cm⁻³ and eV."""

from dataclasses import replace

import numpy as np
import pytest
from cases import first_log, run, start
from hypothesis import given
from hypothesis import strategies as st
from numpy import log
from scipy.constants import c, e, epsilon_0, hbar, m_e, m_p, physical_constants
from scipy.integrate import solve_ivp

from landau_mpi.physics.coulomb_log import Population, coulomb_logs

BEAM_SPEED = (2 * 1e5 * e / (2 * m_p)) ** 0.5  # of deuterons at 100 keV


def electrons(temperature, density=1e20, speed=0.0):
    return Population(m_e, -1, density, temperature, (speed, 0, 0))


def ions(temperature, density=1e20, speed=0.0, mass=1, charge=1):
    return Population(mass * m_p, charge, density, temperature, (0, speed, 0))


def between(*populations):
    return coulomb_logs(populations)[0, 1]


@pytest.mark.parametrize(
    ("pair", "expected"),
    [
        ([electrons(1000)], 14.790),
        ([ions(1000), electrons(1000)], 14.790),
        ([electrons(5), ions(5)], 9.296),
        ([ions(1000)], 16.897),
        (
            [ions(100), ions(400, 1e18, mass=12, charge=6)],
            23 - log(6 * 13 / (400 + 12 * 100) * (1e14 / 100 + 36e12 / 400) ** 0.5),
        ),
    ],
)
def test_thermal_pairs_have_the_values_worked_out_by_hand(pair, expected):
    assert coulomb_logs(pair)[0, -1] == pytest.approx(expected, abs=1e-3)


def shell_and_beam(energy, density, mass, charge=1):
    """Ions of one mean energy."""
    speed = (2 * energy * e / (mass * m_p)) ** 0.5
    return ions(2 * energy / 3, density, 0, mass, charge), ions(1e-6, density, speed, mass, charge)


@pytest.mark.parametrize(
    ("energy", "mass", "charge", "temperature"), [(3.5e6, 4, 2, 100), (14.7e6, 1, 1, 20)]
)
def test_ions_that_outrun_the_electrons_have_bethes_value(energy, mass, charge, temperature):
    quantum = hbar * (1e20 * e**2 / (epsilon_0 * m_e)) ** 0.5
    bethe = log(4 * energy * e * m_e / (mass * m_p) / quantum)
    shell, beam = (
        between(fast, electrons(temperature)) for fast in shell_and_beam(energy, 1e12, mass, charge)
    )
    assert shell == pytest.approx(beam, abs=1e-6) and beam == pytest.approx(bethe, abs=0.16)


def test_slower_ions_of_high_charge_have_bohrs_value():
    speed, frequency = 5e6, (1e20 * e**2 / (epsilon_0 * m_e)) ** 0.5
    bohr = log(1.123 * m_e * speed**3 * 4 * np.pi * epsilon_0 / (40 * e**2 * frequency))
    assert between(ions(1, 1e12, speed, 184, 40), electrons(0.5)) == pytest.approx(bohr, abs=0.02)


@pytest.mark.parametrize("energy", [8e3, 2e4, 8e4, 1e6])
def test_a_shell_and_a_beam_are_alike_among_ions_too(energy):
    bulk = ions(3000, mass=2)
    shell, beam = (between(fast, bulk) for fast in shell_and_beam(energy, 1e14, 2))
    assert shell == pytest.approx(beam, abs=1e-4)


def test_splitting_any_species_in_two_changes_nothing():
    plasma = [electrons(2000), ions(3000, 8e19, mass=2), ions(900, 2e18, 3e6, 12, 6)]
    for index, one in enumerate(plasma):
        parts = [replace(one, density=share * one.density) for share in (0.3, 0.7)]
        split = coulomb_logs([*plasma[:index], *parts, *plasma[index + 1 :]])
        order = sorted([0, 1, 2, index])
        np.testing.assert_allclose(split, coulomb_logs(plasma)[np.ix_(order, order)], rtol=1e-13)


def test_naming_some_electrons_apart_changes_nothing():
    whole = coulomb_logs([electrons(1000), ions(1000)])
    split = coulomb_logs([electrons(1000, 1e16), electrons(1000, 1e20 - 1e16), ions(1000)])
    np.testing.assert_allclose(split, whole[np.ix_([0, 0, 1], [0, 0, 1])], rtol=1e-14)
    assert split[0, 2] == pytest.approx(14.79, abs=0.01)


@pytest.mark.parametrize(
    "tail", [electrons(1e4, 1e16), electrons(1, 1e16, (3e4 * e / m_e) ** 0.5)], ids=["hot", "beam"]
)
def test_fast_electrons_come_closer_but_have_the_bulks_screening(tail):
    logs = coulomb_logs([tail, electrons(100), ions(100)])
    assert logs[1, 2] == pytest.approx(24 - log(1e7 / 100), abs=1e-4)
    # The quantum closest approach goes as 1/speed, and the protons' speed counts a little.
    tails = tail.temperature + m_e * tail.drift[0] ** 2 / (3 * e)
    faster = (tails + 100 * m_e / m_p) / (100 + 100 * m_e / m_p)
    assert logs[0, 2] - logs[1, 2] == pytest.approx(log(faster) / 2, abs=1e-4)


@pytest.mark.parametrize("listed", [[electrons(1000)], []], ids=["listed", "implied"])
def test_a_beam_has_the_counter_streaming_value(listed):
    found = between(ions(1, 1e17, BEAM_SPEED, mass=2), ions(1000, mass=2), *listed)
    expected = 43 - log((2 + 2) / (2 * 2 * (BEAM_SPEED / c) ** 2) * (1e14 / 1000) ** 0.5)
    assert expected == pytest.approx(21.2, abs=0.02) and found == pytest.approx(expected, abs=0.02)


def test_only_relative_drifts_count():
    plasma = [electrons(50), electrons(9, 1e18, 4e6), ions(1, 1e18, 3e5), ions(100)]
    moved = [replace(p, drift=tuple(np.add(p.drift, [1e6, -2e6, 3e6]))) for p in plasma]
    np.testing.assert_allclose(coulomb_logs(moved), coulomb_logs(plasma), rtol=1e-12)


# From PlasmaPy 2025.8.0, Coulomb_logarithm(T, n_e, species, V), whose import needs the network.
@pytest.mark.parametrize(
    ("plasma", "plasmapy"),
    [
        ([ions(1, 0, 3.0957e6, 1.999), ions(1, mass=1.999), electrons(1000)], 21.2134),
        ([ions(1, 0, 2e6, 11.91, 6), ions(1, 1e19, 0, 11.91, 6), electrons(1000)], 18.5409),
        ([ions(1, 0, 4e5, 3.973, 2), ions(1, 1e19), electrons(100, 1e19)], 16.2036),
    ],
)
def test_counter_streaming_ions_agree_with_plasmapy(plasma, plasmapy):
    assert between(*plasma) == pytest.approx(plasmapy, abs=0.03)


def test_hot_electrons_scale_as_in_plasmapy():
    """It has none of the formulary's thermal fits, and its own constant is larger by 1.06."""
    for temperature, density, plasmapy in ((1e3, 1e20, 15.8456), (1e4, 1e19, 19.2996)):
        found = between(electrons(temperature, density), ions(temperature, density))
        assert plasmapy - found == pytest.approx(1.056, abs=1e-3)


PATHS = {
    "a beam slows": lambda x: [ions(1, 1e18, 1e7 * x, 2), ions(1000, mass=2), electrons(1000)],
    "electrons cool": lambda x: [electrons(1e4 * x), ions(1000, 5e19, 0, 4, 2)],
    "electrons drift": lambda x: [electrons(1, 1e19, 1e8 * x), electrons(5), ions(100)],
    "ions run out": lambda x: [ions(1e5, 1e20 * x**2), ions(1000), electrons(1000)],
    "electrons run out": lambda x: [electrons(10, 1e20 * x), ions(1, 1e18, 3e6), ions(1000)],
}


@pytest.mark.parametrize("path", PATHS)
def test_no_logarithm_jumps(path):
    """Along a continuous path, the largest change in a step halves with the step."""
    logs = np.array([coulomb_logs(PATHS[path](x)) for x in np.geomspace(1e-6, 1, 4001)])
    fine, coarse = (np.abs(np.diff(logs[::stride], axis=0)).max(axis=0) for stride in (1, 4))
    assert fine.max() < 0.1 and (fine <= 0.5 * coarse + 1e-12).all()


def test_a_species_without_particles_is_the_limit_of_a_trace():
    bath = [electrons(1e4), ions(1e4, mass=2)]
    for guest in (ions(2e6, mass=4, charge=2), electrons(1e5)):
        absent, trace = (coulomb_logs([*bath, replace(guest, density=n)]) for n in (0, 1e9))
        np.testing.assert_allclose(absent, trace, rtol=1e-9)
        np.testing.assert_allclose(absent[:2, :2], coulomb_logs(bath), rtol=1e-14)
        assert absent.min() > 15 and absent.max() < 32


def sizes(largest):
    return st.just(0.0) | st.floats(1e-3, largest)


@given(
    st.lists(
        st.builds(
            Population,
            st.sampled_from([m_e, m_p, 184 * m_p]),
            st.sampled_from([-1, 0, 1, 40]),
            sizes(1e32),
            sizes(1e8),
            st.tuples(sizes(1e8), sizes(1e8), sizes(1e8)),
        ),
        min_size=1,
        max_size=4,
    )
)
def test_any_plasma_has_finite_logarithms_whatever_its_order(plasma):
    logs = coulomb_logs(plasma)
    assert np.isfinite(logs).all()
    np.testing.assert_allclose(coulomb_logs(plasma[::-1])[::-1, ::-1], logs.T, atol=1e-6)


def test_a_run_takes_the_drift_into_its_logarithm():
    def species(density, speed):
        initial = {"kind": "maxwellian", "density": density, "temperature": 1000}
        grid = {"cells": 8, "half_width": 1e6, "center": [speed, 0, 0]}
        return {"mass": 2 * m_p, "grid": grid, "initial": initial | {"drift": [speed, 0, 0]}}

    case = {"dimension": 3, "units": "SI", "time": {"end": 1e-7}}
    case["species"] = {"beam": species(1e18, BEAM_SPEED), "bulk": species(1e20, 0)}
    chosen, unit = (
        np.ptp(run(case, {"collisions.coulomb_log": log})["beam_drift_x"]) for log in ("nrl", 1)
    )
    assert chosen / unit == pytest.approx(21.2, abs=0.03)


def thermal(mass, density, temperature, **keys):
    initial = {"kind": "maxwellian", "density": density, "temperature": temperature}
    return {"mass": mass, "initial": initial, **keys}


def plasma(end, **species):
    return {"dimension": 3, "units": "SI", "species": species, "time": {"end": end}}


@pytest.mark.parametrize(
    ("cold", "hot", "ion", "end", "expected"),
    [(10, 2000, "deuteron", 2e-3, 659), (20, 500, "proton", 3e-4, None)],
)
def test_the_logarithm_follows_electrons_that_are_heated(cold, hot, ion, end, expected):
    """Against Spitzer's exchange with the formulary's thermal logarithm."""
    mass = physical_constants[f"{ion} mass"][0]

    def rate(_, temperature):
        coulomb_log = min(23 + 1.5 * log(temperature[0]), 24 + log(temperature[0])) - log(1e7)
        other = cold + hot - temperature[0]
        variance = e * (temperature[0] / m_e + other / mass)
        nu = 1e20 * e**4 * coulomb_log / (3 * (2 * np.pi) ** 1.5 * epsilon_0**2 * m_e * mass)
        return 2 * nu * variance**-1.5 * (other - temperature)

    spitzer = solve_ivp(rate, (0, end), [cold], "LSODA", rtol=1e-8).y[0, -1]
    pair = {"electrons": ("electron", 1e20, cold), "ions": (ion, 1e20, hot)}
    columns = run(plasma(end, **{k: thermal(*x, model="maxwellian") for k, x in pair.items()}))
    assert columns["electrons_temperature"][-1] == pytest.approx(spitzer, rel=1e-3)
    assert spitzer == pytest.approx(expected or spitzer, abs=0.5)


@pytest.mark.parametrize("rule", [None, "nrl"])
@pytest.mark.parametrize("end", [1e-6, 1.0])
def test_the_logarithm_of_a_steady_state_does_not_depend_on_the_end_time(end, rule):
    source = thermal("electron", 1e25, 100)["initial"]
    case = plasma(
        end,
        electrons=thermal("electron", 1e19, 100, source=source, loss_rate=1e6),
        protons=thermal("proton", 1e19, 100, model="background"),
        tail={"mass": "electron", "source": source | {"density": 1e22, "temperature": 1e4}},
    )
    simulation = start(case, {"collisions.coulomb_log": rule})
    assert first_log(simulation, "electrons", "protons") == pytest.approx(13.64, abs=0.005)
    assert first_log(simulation, "tail", "protons") == pytest.approx(13.64 + log(10), abs=0.005)


@pytest.mark.parametrize("method", [{}, {"order": 2}, {"frame": "fixed"}, {"entropy": "particle"}])
def test_every_method_has_the_same_logarithm(method):
    beam = {"kind": "fast", "density": 1e17, "energy": 8e4, "direction": [0, 0, 1]}
    case = plasma(
        1e-3,
        beam={"mass": "deuteron", "initial": beam},
        bulk=thermal("deuteron", 5e19, 3000, model="background"),
    )
    simulation = start(case | {"method": method})
    assert first_log(simulation, "beam", "bulk") == pytest.approx(21.95, abs=0.06)


def test_a_species_in_two_halves_heats_a_partner_as_the_whole_one_does():
    carbon = thermal(2e-26, 1e18, 200, charge=6, model="maxwellian")
    whole, half = (thermal("deuteron", n, 3000, model="maxwellian") for n in (1e20, 5e19))
    one, two = (
        run(plasma(1e-4, carbon=carbon, **parts), {"time.tolerance": 1e-7})["carbon_temperature"]
        for parts in ({"a": whole}, {"a": half, "b": half})
    )
    assert one[-1] > 400 and two[-1] == pytest.approx(one[-1], rel=1e-5)
