"""The flow of `collide`, initial data from files, and particles that break other codes."""

import numpy as np
import pytest
from cases import (
    DEFAULTS,
    assert_same_columns,
    drifts,
    maxwellian,
    run,
    sorted_velocities,
    start,
    two_species,
)
from launch import python

from landau_mpi import collide, load_run

RANDOM = np.random.default_rng(5)
CLOUD = RANDOM.normal(size=(300, 3)) * [1.4, 1.0, 0.6]
EQUAL = np.full(300, 1 / 300)


def invariants(v, w):
    return np.array([*(w @ v), w @ (v**2).sum(axis=1)])


def from_file(path, dimension=3, **keys):
    initial = {"kind": "particles", "file": path, **keys}
    return maxwellian(dimension, end=0.5) | {"species": {"gas": {"initial": initial}}}


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_flow_follows_the_covariance_law_and_keeps_order_and_inputs(dimension):
    v = np.random.default_rng(0).normal(size=(8000, dimension)) * [1.3, 0.7, 1.0][:dimension]
    w, before = np.full(8000, 1 / 8000), v.copy()
    after = collide(v, w, 1.0, gamma=0, strength=1 / 24, method="flow")
    mean = v.var(axis=0).mean()
    expected = mean + (v.var(axis=0) - mean) * np.exp(-4 * dimension / 24)
    np.testing.assert_allclose(after.var(axis=0), expected, rtol=0.05)
    np.testing.assert_allclose(invariants(after, w), invariants(v, w), atol=1e-13)
    assert np.array_equal(v, before) and np.corrcoef(after[:, 0], v[:, 0])[0, 1] > 0.9


def test_collide_is_silent_writes_nothing_and_leaves_mpi_and_signals_alone(tmp_path):
    script = """
import signal, sys, numpy as np
from landau_mpi import collide
handlers = [signal.getsignal(number) for number in signal.valid_signals()]
v = np.random.default_rng(0).normal(size=(10_000, 3))
collide(v[:50], 0.02, 0.1, method="flow")
collide(v, 0.02, 0.1, cells=np.arange(10_000) // 50)
assert handlers == [signal.getsignal(number) for number in signal.valid_signals()]
assert "mpi4py.MPI" not in sys.modules
"""
    done = python("-c", script, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr, list(tmp_path.iterdir())) == (0, "", "", [])


HARD = {
    "twins": (np.vstack([CLOUD, CLOUD[:9]]), np.full(309, 1 / 300)),
    "almost twins": (np.vstack([CLOUD, CLOUD[:9] + 1e-14]), np.full(309, 1 / 300)),
    "some weightless": (CLOUD, EQUAL * (np.arange(300) % 3 > 0)),
    "weights 1e12 apart": (CLOUD, np.geomspace(1e-12, 1, 300) / 10),
    "a far stray": (np.vstack([CLOUD, [[1e6, 0, 0]]]), np.append(EQUAL, 1e-20)),
    "on a line": (CLOUD * [1, 0, 0], EQUAL),
    "two": (CLOUD[:2], EQUAL[:2]),
}


@pytest.mark.parametrize("method", ["direct", "mesh", "tree"])
@pytest.mark.parametrize("name", HARD)
def test_hard_particles_give_finite_results_that_conserve(name, method):
    v, w = HARD[name]
    after = collide(v, w, 0.2, options={"method.pair_sum": method})
    assert np.isfinite(after).all()
    np.testing.assert_allclose(invariants(after, w), invariants(v, w), atol=1e-13)


@pytest.mark.parametrize("method", ["direct", "mesh", "tree"])
@pytest.mark.parametrize(
    ("v", "w"),
    [(CLOUD[:1], 1.0), (CLOUD[[0] * 40], 0.1), (CLOUD, 0.0), (CLOUD[:0], 1.0)],
    ids=["one", "all identical", "all weightless", "none"],
)
def test_particles_with_nothing_to_collide_with_stay_put(v, w, method):
    np.testing.assert_allclose(
        collide(v, w, 1.0, options={"method.pair_sum": method}), v, atol=1e-14
    )


def test_a_heavy_stray_does_not_blur_the_rest():
    alone = collide(CLOUD, EQUAL, 0.5, method="flow")
    with_stray = collide(np.vstack([CLOUD, [[1e4, 0, 0]]]), 1 / 300, 0.5, method="flow")
    assert np.abs(with_stray[:-1] - alone).mean() < 0.05 * np.abs(alone - CLOUD).mean()


def test_splitting_each_particle_in_two_changes_nothing():
    options = {"grid.epsilon": 0.15}
    whole = collide(CLOUD, EQUAL, 0.5, options=options)
    halves = collide(np.vstack([CLOUD, CLOUD]), 1 / 600, 0.5, options=options)
    np.testing.assert_allclose(halves, np.vstack([whole, whole]), atol=1e-9)
    assert np.abs(whole - CLOUD).max() > 0.05


def test_a_species_of_zero_density_changes_nothing():
    case = two_species()
    alone = run(
        case | {"species": {"heavy": case["species"]["heavy"]}},
        {"collisions.strength": 0.2, "time.integrator": "heun", "time.step": 0.1},
    )
    for cutoff in (0, 1e-11):
        empty = {"species.light.initial.density": 0, "species.light.grid.cutoff": cutoff}
        both = run(case, empty | {"time.integrator": "heun", "time.step": 0.1})
        assert all(np.isfinite(values).all() for values in both.values())
        np.testing.assert_allclose(both["entropy"], alone["entropy"], rtol=1e-12)


def test_a_table_without_weights_gets_equal_ones(tmp_path):
    np.savetxt(tmp_path / "v.csv", CLOUD, delimiter=",", header="vx,vy,vz", comments="")
    simulation = start(from_file(tmp_path / "v.csv", density=2.5), {"method.remap": "never"})
    columns = simulation.run().diagnostics
    assert columns["gas_density"][0] == pytest.approx(2.5)
    assert columns["gas_temperature_x"][0] == pytest.approx(CLOUD[:, 0].var())
    assert columns["gas_temperature_x"][-1] < columns["gas_temperature_x"][0]
    assert max(drifts(columns)) < 1e-13 and set(columns["particles"]) == {300}


def test_a_run_goes_on_from_the_particles_or_the_density_of_a_snapshot(tmp_path):
    settings = {"grid.cells": 30, "time.end": 0.2}
    whole = run("coulomb2d", settings | {"time.end": 0.4})
    run("coulomb2d", settings, out=tmp_path)
    last = max((tmp_path / "snapshots").iterdir())
    again = run(
        "coulomb2d", settings | {"species.plasma.initial": {"kind": "particles", "file": last}}
    )
    np.testing.assert_allclose(again["entropy"], whole["entropy"][2:], rtol=1e-12)

    bare = DEFAULTS | {"grid": None, "species.plasma.initial": {"kind": "grid", "file": last}}
    gridded = start("coulomb2d", bare)
    assert (gridded.case.grid.cells, gridded.case.grid.half_width) == (30, pytest.approx(10))
    blurred = whole["plasma_temperature"][2] + 0.64 * (2 / 3) ** 1.98
    assert gridded.diagnostics["plasma_temperature"][0] == pytest.approx(blurred, rel=1e-4)


def test_a_formula_and_an_array_give_the_built_in_start(tmp_path):
    settings = {"grid.cells": 16, "dimension": 2, "time.end": 1.0}
    expected = run("rosenbluth", settings)
    axis = (np.arange(16) - 7.5) / 8
    np.save(tmp_path / "f.npy", np.exp(-10 * (np.hypot(*np.ix_(axis, axis)) / 0.3 - 1) ** 2) / 100)
    for initial in (
        {"kind": "formula", "expression": "exp(-10*(v - 0.3)**2/0.3**2)/100"},
        {"kind": "grid", "file": tmp_path / "f.npy"},
    ):
        assert_same_columns(
            run("rosenbluth", settings | {"species.plasma.initial": initial}), expected, 1e-12
        )


@pytest.mark.parametrize(("speed", "drift"), [(1.0, 0.0), (3e6, 2e7), (1e-3, -0.02)])
def test_the_lattice_finds_a_formula_of_any_scale(speed, drift):
    expression = f"exp(-((vx - {drift})**2 + vy**2)/(2*{speed}**2))/(2*pi*{speed}**2)"
    columns = start(
        maxwellian(), {"species.gas.initial": {"kind": "formula", "expression": expression}}
    ).diagnostics
    found = [columns[f"gas_{name}"][0] for name in ("density", "temperature", "drift_x")]
    assert found == pytest.approx([1, speed**2, drift], rel=1e-6, abs=1e-9 * speed**2)


def test_a_few_relativistic_strays_neither_swell_a_run_nor_blur_the_rest(tmp_path):
    def outcome(strays):
        path = tmp_path / f"{len(strays)}.npy"
        np.save(path, np.vstack([4e5 * CLOUD, strays]))
        tables = from_file(path, density=1e19 * (1 + len(strays) / 300)) | {"units": "SI"}
        settings = {"collisions": {"coulomb_log": 12, "relativistic": False}}
        settings |= {
            "species.gas.mass": "electron",
            "time.end": 1e-9,
            "output.snapshot_interval": 1,
        }
        # Far strays have the particles themselves moved, so those alone must be moved too.
        settings |= {} if len(strays) else {"method.remap": "never"}
        simulation = start(tables, settings)
        assert max(drifts(simulation.run(path.with_suffix("")).diagnostics)) < 1e-12
        assert load_run(path.with_suffix("")).density("gas")[1].size < 100**3
        return sorted_velocities(simulation)[:300] / 4e5

    alone, among = outcome(np.empty((0, 3))), outcome(2.5e8 * np.eye(3))
    assert np.abs(among - alone).mean() < 0.05 * np.abs(alone - CLOUD).mean()
