"""Parts of a species that differ much in scale or mass, and heavy tails."""

import numpy as np
import pytest
from cases import ALONE, assert_same_columns, budget_drift, first_log, maxwellian, run, start
from everyday_problems import case, fast, particle, thermal
from isotropic_reference import solve
from scipy import integrate, special
from scipy.constants import e

from landau_mpi import Simulation, load_run

GAS = "species.gas."
BULK = {"kind": "maxwellian"}
FAST = {"kind": "fast", "density": 1e-5, "energy": 400, "spread": 0.2}


def part(density, temperature):
    return {"kind": "maxwellian", "density": density, "temperature": temperature}


def fast_energy(simulation, name, least_speed):
    v, w, ids = simulation.particles(name)
    squares = (v**2).sum(axis=1)
    assert len(set(ids.tolist())) == len(ids)
    return w @ (squares * (squares > least_speed**2))


def test_a_faint_fast_part_slows_and_fuses_as_a_species_of_its_own_does():
    bulk, shell = part(1e20, 1000), fast(1e15, 1e6)
    one = case(0.3, {"d": particle("deuterons", initial=[bulk, shell])})
    two = case(
        0.3, {"d": particle("deuterons", initial=bulk), "f": particle("deuterons", initial=shell)}
    )
    simulation = start(one, {"output.fusion": True, "method.solver": "particle"})
    found, mass = simulation.run().diagnostics, simulation.state.problem.masses[0]
    expected = 3e15 * e * solve(two, [0.3]).temperature["f"][0] / mass
    assert fast_energy(simulation, "d", 3e6) == pytest.approx(expected, rel=2e-3)
    apart = start(two, {"output.fusion": True, "method.solver": "particle"}).diagnostics
    assert found["fusion_power"][0] == pytest.approx(apart["fusion_power"][0], rel=2e-3)


def test_a_cold_part_of_the_electrons_first_cools_the_ions():
    electrons = particle("electrons", initial=[part(1e20, 1000), part(1e17, 1)])
    tables = case(4e-9, {"e": electrons, "d": thermal("deuterons", 1e20, 100)})
    found = run(tables, {"method.solver": "particle"})["d_heating_by_e"]
    expected = solve(tables, [0, 4e-9]).heating["d"]["e"]
    assert expected[0] == pytest.approx(-3.8e6, rel=2e-3)
    np.testing.assert_allclose(found[[0, -1]], expected, rtol=0.02)


def test_every_drive_acts_on_every_part_and_a_source_may_be_a_part():
    """Without collisions, the density, the drift and the energy obey closed equations."""
    settings = {
        GAS + "initial": [BULK, part(1e-2, 1e-4)],
        GAS + "source": FAST,
        GAS + "loss_rate": 0.5,
        "method.solver": "particle",
        GAS + "diffusion": {"perpendicular": 1e-4},
        "field.electric": [0.3, 0],
    }
    simulation = start(maxwellian(strength=0), settings)
    assert "on 3 lattices" in simulation.state.solver.describe(0)
    c, left = simulation.run().diagnostics, np.exp(-0.5)
    assert c["gas_density"][-1] == pytest.approx(1.01 * left + 2e-5 * (1 - left), rel=1e-6)
    assert c["gas_drift_x"][-1] == pytest.approx(0.3, rel=1e-4)
    assert c["gas_heating_by_waves"][0] == pytest.approx(2 * 1.01e-4, rel=1e-3)
    assert c["energy_from_sources"][-1] == pytest.approx(4e-3, rel=1e-3) and budget_drift(c) < 1e-12
    assert fast_energy(simulation, "gas", 8) == pytest.approx(1.6e-2 * (1 - left), rel=2e-3)


def test_the_coulomb_logarithm_follows_the_whole_species():
    electrons = particle("electrons", initial=[part(1e20, 1000), part(1e17, 1)])
    tables = case(1e-12, {"e": electrons, "d": thermal("deuterons", 1e20, 100, model="maxwellian")})
    settings = {"collisions.coulomb_log": "evolving", "method.solver": "particle"}
    simulation = start(tables, settings)
    expected = solve(tables, [0]).heating["d"]["e"][0] * first_log(simulation, "d", "e") / 15
    assert simulation.diagnostics["d_heating_by_e"][0] == pytest.approx(expected, rel=0.01)


def test_parts_resume_bit_for_bit_and_their_snapshot_has_them_all(tmp_path):
    tables = maxwellian(end=100)
    settings = {GAS + "initial": [BULK, FAST], "output.snapshot_interval": 50}
    whole, simulation = run(tables, settings), start(tables, settings)
    simulation.run(tmp_path, after_step=lambda: simulation.time > 30)
    resumed = Simulation.resume(tmp_path, comm=ALONE)
    assert not simulation.finished
    assert_same_columns(resumed.run().diagnostics, whole, 0)

    energies, values = load_run(tmp_path).spectrum("gas")
    assert np.trapezoid(values, energies) == pytest.approx(1, rel=0.02)
    is_fast = energies > 30
    assert np.trapezoid(values[is_fast], energies[is_fast]) == pytest.approx(1e-5, rel=0.02)

    snapshot = max((tmp_path / "snapshots").iterdir())
    again = start(tables, {GAS + "initial": {"kind": "particles", "file": str(snapshot)}})
    assert "on 2 lattices" in again.state.solver.describe(0)
    assert fast_energy(again, "gas", 8) == pytest.approx(fast_energy(resumed, "gas", 8), rel=1e-4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kappa", [2, 3])
def test_a_kappa_distribution_is_loaded_with_its_tail(kappa):
    scale = 2 * kappa - 3  # for a temperature of 1
    initial = {"kind": "formula", "expression": f"(1 + v^2/{scale})^(-{kappa + 1})"}
    simulation = start(maxwellian(3), {GAS + "initial": initial, "method.solver": "particle"})
    v, w, _ = simulation.particles()
    speeds = np.linalg.norm(v, axis=1)
    density = 2 * np.pi * scale**1.5 * special.beta(1.5, kappa - 0.5)
    assert w.sum() == pytest.approx(density, rel=1e-3)
    assert w @ speeds**2 / (3 * density) == pytest.approx(1, rel=0.02)

    def beyond(speed):
        """A soft edge, which does not depend on where single nodes lie."""
        return 1 / (1 + (16 / speed) ** 12)

    tail = integrate.quad(lambda x: beyond(x) * x**2 * (1 + x**2 / scale) ** (-kappa - 1), 1, 1e3)
    assert w @ beyond(speeds) == pytest.approx(4 * np.pi * tail[0], rel=0.02)
