"""Beliaev and Budker's operator against its kernel written out, and relativistic runs."""

import math

import numpy as np
import pytest
from cases import assert_same_columns, drifts
from references.relativity import (
    REST,
    along_z,
    avalanche_case,
    bath,
    electrons,
    growth_of,
    maxwellian,
    mean_energy,
    on_baths,
    plasma,
    rate,
)
from scipy.constants import c, e, epsilon_0, m_e
from scipy.special import kve

from landau_mpi import Case, Simulation, load_run
from landau_mpi.problem.columns import energy_of_budget
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.cells.splines import Splines, gauss_points
from landau_mpi.solvers.axisymmetric.collisions.maxwellians import (
    maxwellian_exchange,
    maxwellian_field,
)
from landau_mpi.solvers.axisymmetric.collisions.potentials import Potentials

RELATIVISTIC = {"collisions.relativistic": True}


def run(source, overrides=None, out=None):
    case = (Case.from_tables if isinstance(source, dict) else Case.load)(source, overrides)
    return Simulation(case).run(out).diagnostics


def juttner(squares, along, drift, theta):
    """Of unit density, with c = 1."""
    boost = math.hypot(1, drift)
    exponent = (1 - boost * np.sqrt(1 + squares) + drift * along) / theta
    return np.exp(exponent) / (4 * math.pi * theta * kve(2, 1 / theta) * boost)


def summed_kernel(p, drift, theta):
    """∫ U f′ and ∫ U·∇′f′, in spherical coordinates about p, which take out the singularity."""
    radii, along = gauss_points(np.r_[0, np.geomspace(0.02, 3 + 90 * theta, 24)], 6)
    cosines, across = gauss_points(np.cos(np.linspace(math.pi, 0, 9)), 6)
    r, z, turn = np.meshgrid(radii, cosines, np.arange(48) * math.pi / 24, indexing="ij")
    weights = (r**2 * np.outer(along, across)[..., np.newaxis] * math.pi / 24).ravel()
    sines, p = np.sqrt(1 - z**2), p[:, np.newaxis]
    q = p + (r * np.array([sines * np.cos(turn), sines * np.sin(turn), z])).reshape(3, -1)
    gamma, other = (np.sqrt(1 + (x**2).sum(axis=0)) for x in (p, q))
    r = gamma * other - (p * q).sum(axis=0)
    unit, w2 = np.eye(3)[..., np.newaxis], r**2 - 1
    p_, q_ = p[:, np.newaxis], q[:, np.newaxis]
    kernel = (
        r**2 * (w2 * unit - p_ * p - q_ * q + r * (p_ * q + q_ * p)) / (gamma * other * w2**1.5)
    )
    f = weights * juttner((q**2).sum(axis=0), q[2], drift, theta)
    slopes = (drift * unit[2] - math.hypot(1, drift) * q / other) / theta
    return kernel @ f, np.einsum("ijn,jn,n->i", kernel, slopes, f)


def space_up_to(top, light=1.0):
    edges = 0.3 * np.sinh(np.linspace(0, math.asinh(top / 0.3), 60))
    return Space(
        Splines(edges, 3, 4), Splines(np.cos(np.linspace(np.pi, 0, 21)), 3, 4), None, light
    )


@pytest.mark.parametrize(("drift", "theta"), [(0, 0.1), (0, 1), (0.4, 0.3)])
def test_the_drag_and_deflection_on_a_bath_are_the_kernel_summed_over_it(drift, theta):
    space = space_up_to(3)
    diffusion, drag = (x + 0 * space.volumes for x in maxwellian_field(space, drift, theta))
    for i, j in ((2, 30), (60, 70), (130, 10), (190, 50)):
        pitch, sine = space.pitches[j], space.sines[j]
        directions = np.array([[sine, 0, pitch], [-pitch, 0, sine]])
        tensor, vector = summed_kernel(space.speeds[i] * directions[0], drift, theta)
        expected = directions @ tensor @ directions.T
        np.testing.assert_allclose(diffusion[:, :, i, j], expected, 0, 1e-5 * expected.max())
        np.testing.assert_allclose(
            drag[:, i, j], directions @ vector, 0, 1e-4 * np.abs(vector).max()
        )


@pytest.mark.parametrize("thetas", [(0.03, 0.02), (2.0, 1.2)])
def test_the_potentials_of_kinetic_species_give_the_field_and_exchange_of_baths(thetas):
    space, masses, speeds = space_up_to(4 + 90 * thetas[0]), np.array([1.0, 3.0]), [0.2, -0.15]
    squares, along = space.speeds**2, space.speeds * space.pitches
    values = (juttner(squares, along, *shape) for shape in zip(speeds, thetas, strict=True))
    potentials, strengths = Potentials([space] * 2, masses, 20), 1 - np.eye(2)
    fields = potentials.fields([space.fitted(space.value_loads(space.weights * f)) for f in values])
    diffusion, acceleration = potentials.coefficients(fields, strengths)[0]
    expected, drag = maxwellian_field(space, speeds[1], thetas[1])
    assert np.abs((diffusion - expected) / np.trace(expected)).max() < 1e-5
    np.testing.assert_allclose(3 * acceleration, drag, 0, 1e-5 * np.abs(drag).max())
    exchange = maxwellian_exchange(masses, np.array(speeds), np.array(thetas), 1.0)
    np.testing.assert_allclose(potentials.exchange(fields, strengths), exchange, 1e-5)


@pytest.mark.parametrize("model", ["kinetic", "maxwellian"])
def test_two_species_relax_to_the_one_drift_and_temperature_that_their_invariants_allow(model):
    light = electrons(maxwellian(1e20, 2e5, drift=[0, 0, 0.3 * c]))
    heavy = {"mass": 3 * m_e, "model": model, "initial": maxwellian(1e20, 5e4)}
    columns = run(plasma(200 / rate(1e20), light=light, heavy=heavy))
    assert max(drifts(columns)) < 1e-10
    temperature, speed = columns["light_temperature"][-1], columns["light_drift_z"][-1]
    for name in ("light_temperature_x", "light_temperature_z", "heavy_temperature"):
        assert columns[name][-1] == pytest.approx(temperature, rel=2e-4)
    assert columns["heavy_drift_z"][-1] == pytest.approx(speed, rel=2e-4)
    # A moving gas has γ times its enthalpy as its energy, but for the pressure.
    enthalpy = sum(m * (REST + mean_energy(temperature / m)) + temperature for m in (1, 3))
    gamma = (1 - (speed / c) ** 2) ** -0.5
    energy = gamma * enthalpy - 2 * temperature / gamma - 4 * REST
    assert columns["energy"][0] == pytest.approx(1e20 * e * energy, rel=2e-4)
    assert columns["momentum_z"][0] == pytest.approx(
        1e20 * e * enthalpy * gamma * speed / c**2, rel=2e-4
    )
    entropy = columns["relative_entropy"]
    assert (np.diff(entropy) < 1e-6 * entropy[0]).all() and abs(entropy[-1]) < 1e-4 * entropy[0]
    assert np.trapezoid(columns["dissipation"], columns["time"]) == pytest.approx(
        entropy[0], rel=0.01
    )


def test_at_one_electron_volt_the_classical_results_return():
    species = {
        "electrons": electrons(maxwellian(1e20, [1, 1, 1.5])),
        "ions": {"mass": 20 * m_e, "model": "maxwellian", "initial": maxwellian(1e20, 0.5)},
    }
    tables = plasma(2e-9, {"electric": [0, 0, 500]}, **species)
    classical, found = run(tables), run(tables, RELATIVISTIC)
    for name in (
        "energy",
        "current_z",
        "entropy",
        "dissipation",
        "ions_temperature",
        "ions_heating_by_electrons",
        *(f"electrons_{x}" for x in ("temperature_x", "temperature_z", "kurtosis", "heat_flux_z")),
    ):
        assert found[name][-1] == pytest.approx(classical[name][-1], rel=3e-4), name


@pytest.mark.slow
def test_a_field_gives_all_electrons_its_momentum_and_none_the_speed_of_light():
    end, field = 1e-3, -20.0
    tables = plasma(end, {"electric": [0, 0, field]}, [[0]], gas=electrons(maxwellian(1e20, 2e3)))
    columns = run(tables)
    gain = -e * field * end / (m_e * c)
    gamma = math.hypot(1, gain)
    # The blurring of the front keeps the momentum to the error of its quadrature.
    assert columns["momentum_z"][-1] == pytest.approx(1e20 * m_e * c * gain, rel=1e-7)
    assert columns["energy"][-1] == pytest.approx(1e20 * REST * e * (gamma - 1), rel=1e-3)
    assert columns["gas_drift_z"][-1] == pytest.approx(c * gain / gamma, rel=3e-4)
    assert columns["gas_runaway_density"][-1] == pytest.approx(1e20, rel=1e-6)


def test_electrons_radiate_by_larmors_formula():
    theta, end = 0.4, 2e-4
    tables = plasma(end, {"magnetic": 5}, [[0]], gas=electrons(maxwellian(1e20, theta * REST)))
    columns = run(tables)
    # Each radiates p⊥² mc²/τ, and the mean of p⊥² is 2Θ K₃/K₂.
    power = e**4 * 5**2 / (6 * math.pi * epsilon_0 * m_e**2 * c) * 2 * theta
    power *= 1e20 * kve(3, 1 / theta) / kve(2, 1 / theta)
    assert columns["energy_to_radiation"][-1] == pytest.approx(power * end, rel=3e-3)
    assert -np.diff(columns["energy"][[0, -1]]) == pytest.approx(power * end, rel=3e-3)


def test_no_runaway_grows_below_the_critical_field():
    columns = run(avalanche_case(5, 0.1) | {"field": along_z(0.98, 1e20)})
    assert not columns["trace_runaway_density"].any() and not columns["energy_from_avalanche"].any()
    assert (np.diff(columns["energy"]) < 0).all()


@pytest.mark.slow
def test_an_avalanche_in_one_species_takes_its_electrons_from_the_bulk():
    tables = avalanche_case(10, 2)
    tables["species"]["trace"]["initial"] = [
        tables["species"].pop("bulk")["initial"],
        tables["species"]["trace"]["initial"] | {"density": 1e14},
    ]
    columns = run(tables, {"grid.resolution": 0.7})
    assert growth_of(columns) == pytest.approx(4.32, rel=0.02)  # the row `avalanche`
    born = np.ptp(columns["trace_runaway_density"])
    assert np.ptp(columns["trace_density"]) < 1e-3 * born and not columns["trace_loss_rate"].any()


@pytest.mark.slow
def test_the_spectrum_of_a_faint_hot_tail_holds_its_runaways_and_does_not_ring(tmp_path):
    columns = run("disruption", {"time.end": 2e-3}, tmp_path)
    energies, f = load_run(tmp_path).spectrum("electrons")
    energies, f = energies[energies > 2e3], f[energies > 2e3]
    assert np.trapezoid(f, energies) == pytest.approx(
        columns["electrons_runaway_density"][-1], rel=0.01
    )
    well_behind = energies < energies[(f * energies).argmax()] / 2
    assert (np.diff((f * energies)[well_behind]) > 0).all()


def test_a_resume_repeats_a_run_with_every_drive_and_its_snapshots_are_in_momentum(tmp_path):
    source = {"kind": "fast", "power": 1e5, "energy": 4e5, "spread": 0.3}
    tables = on_baths(2e-3, along_z(3, 1e20) | {"magnetic": 10}, 1e20, 2e4, maxwellian(1e15, 2e4))
    settings = {
        "species.trace.source": source,
        "species.ions.model": "maxwellian",
        "collisions.avalanche": True,
        "grid.resolution": 1,
        "output.snapshot_interval": 1e-3,
    }
    whole = run(tables, settings, tmp_path / "whole")
    assert np.ptp(energy_of_budget(whole)) < 1e-12 * whole["energy"][0]
    assert whole["energy_from_sources"][-1] == pytest.approx(200, rel=1e-3)
    first = Simulation(Case.from_tables(tables, settings))
    first.run(tmp_path / "parts", after_step=lambda: first.state.clock.step == 7)
    assert_same_columns(Simulation.resume(tmp_path / "parts").run().diagnostics, whole, 0)

    energies, f = load_run(tmp_path / "whole").spectrum("trace", 0)
    gamma, theta = 1 + energies / REST, 2e4 / REST
    expected = (
        gamma * np.sqrt(gamma**2 - 1) * np.exp((1 - gamma) / theta) / (2e4 * kve(2, 1 / theta))
    )
    np.testing.assert_allclose(f, 1e15 * expected, 0, 3e-3 * f.max())


@pytest.mark.parametrize(
    "initial",
    [
        maxwellian(1e20, [1e5, 1e5, 3e5], drift=[0, 0, 0.5 * c]),
        maxwellian(1e20, [3e5, 1e5, 1e5])
        | {"kind": "kappa", "kappa": 5, "drift": [-0.4 * c, 0, 0]},
    ],
    ids=["maxwellian", "kappa"],
)
def test_a_start_has_its_density_velocity_and_pressures(initial):
    columns = run(plasma(0, gas=electrons(initial)))
    assert columns["gas_density"][0] == pytest.approx(1e20, rel=1e-5)
    for axis, drift, temperature in zip(
        "xyz", initial["drift"], initial["temperature"], strict=True
    ):
        assert columns[f"gas_drift_{axis}"][0] == pytest.approx(drift, rel=1e-5, abs=1e-3)
        assert columns[f"gas_temperature_{axis}"][0] == pytest.approx(temperature, rel=1e-4)


@pytest.mark.parametrize("keys", [{}, {"direction": [1, 1, 0], "spread": 0.2}, {"pitch": 0.5}])
def test_the_energy_of_a_fast_start_is_its_mean_kinetic_energy(keys):
    columns = run(
        plasma(
            0,
            gas=electrons({"kind": "fast", "density": 1e10, "energy": 3e6} | keys),
            bulk=bath("electron", 1e20, 10),
        )
    )
    assert columns["energy"][0] / e - 1e20 * mean_energy(10) == pytest.approx(3e16, rel=0.01)
