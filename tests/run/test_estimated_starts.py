"""A run from given particles starts from the f that they stand for."""

import numpy as np
import pytest
from cases import assert_same_columns, drifts, maxwellian, run, start
from scipy.stats import chi2

from landau_mpi import InputError, Simulation


def given(folder, v, w=None, end=0.0):
    d, weights = v.shape[1], {} if w is None else {"weight": w}
    np.savez(folder / "v.npz", **dict(zip(("vx", "vy", "vz"), v.T, strict=False)), **weights)
    initial = {"kind": "particles", "file": folder / "v.npz", "density": 1.0}
    return maxwellian(d, end=end) | {"species": {"gas": {"initial": initial}}}


def central_squares(simulation):
    """Each particle's share, and |v − u|² over the temperature."""
    v, w, _ = simulation.particles()
    w = w / w.sum()
    squares = ((v - w @ v) ** 2).sum(axis=1)
    return w, squares * v.shape[1] / (w @ squares)


def two_beams(random, count, dimension):
    return random.normal(size=(count, dimension)) * 0.5 + random.choice([-1, 1], (count, 1))


@pytest.mark.parametrize("settings", [{}, {"grid.cells": 40, "grid.half_width": 7}])
def test_the_start_has_the_samples_moments_and_its_shape(tmp_path, settings):
    random = np.random.default_rng(1)
    v, w = two_beams(random, 20_000, 2) + np.array([0.3, 0]), random.uniform(0.5, 1.5, 20_000)
    simulation = start(given(tmp_path, v, w), settings)
    nodes, weights, _ = simulation.particles()
    assert weights.sum() == pytest.approx(1, rel=1e-12) and len(nodes) < 3000
    np.testing.assert_allclose(weights @ nodes, w @ v / w.sum(), atol=1e-10)
    np.testing.assert_allclose(
        np.cov(nodes.T, aweights=weights, ddof=0), np.cov(v.T, aweights=w, ddof=0), rtol=1e-10
    )
    # Along the line of the beams, ⟨x⁴⟩ = a⁴ + 6a²σ² + 3σ⁴. One Gaussian would give twice that.
    x = (nodes - [0.3, 0]).sum(axis=1) / np.sqrt(2)
    assert weights @ x**4 == pytest.approx(4 + 6 * 2 / 4 + 3 / 16, rel=0.03)


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.normal(size=(100, 3)),
        lambda random: random.normal(size=(5000, 3)),
        lambda random: random.uniform(-1.7, 1.7, (3000, 2)),
        lambda random: two_beams(random, 500, 2),
    ],
    ids=["100 normal", "5000 normal", "a square", "two beams"],
)
def test_a_random_sample_ends_as_a_maxwellian_with_its_tail(tmp_path, draw):
    v = draw(np.random.default_rng(2))
    simulation, d = start(given(tmp_path, v, end=100.0)), v.shape[1]
    assert max(drifts(simulation.run().diagnostics)) < 1e-12
    w, squares = central_squares(simulation)
    # A soft threshold, since a sharp one would count the grain of the lattice.
    for speed in (3.0, 3.5, 4.0):
        beyond = lambda s, speed=speed: 1 + np.tanh(3 * (np.sqrt(s) - speed))  # noqa: E731
        assert w @ beyond(squares) == pytest.approx(chi2(d).expect(beyond), rel=0.05)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("is_beam", [True, False])
def test_a_run_goes_on_from_its_own_snapshot(tmp_path, dimension, is_beam):
    def bath(mass):
        return {"model": "background", "mass": mass, "initial": {"kind": "maxwellian"}}

    fast = {"kind": "fast", "density": 1e-6, "energy": 30}
    fast |= {"direction": [0, 0, 1][-dimension:]} if is_beam else {}
    species = {"ions": bath(1), "electrons": bath(1e-3), "beam": {"initial": fast}}
    tables = maxwellian(dimension, end=40.0) | {"species": species}
    whole = run(tables, {"output.snapshot_interval": 20}, out=tmp_path)
    middle = sorted((tmp_path / "snapshots").iterdir())[1]
    initial = {"kind": "particles", "file": middle, "species": "beam"}
    again = run(tables, {"time.start": 20, "species.beam.initial": initial})
    for key in ("ions_heating_by_beam", "electrons_heating_by_beam", "beam_temperature"):
        expected = np.interp([20, 40], whole["time"], whole[key])
        np.testing.assert_allclose(again[key][[0, -1]], expected, rtol=0.02, err_msg=key)


@pytest.mark.parametrize("settings", [{"method.remap": "never"}, {"grid.epsilon": 0.2}])
def test_the_particles_themselves_are_moved_on_request(tmp_path, settings):
    v = np.random.default_rng(3).normal(size=(200, 2))
    found, _, ids = start(given(tmp_path, v), settings).particles()
    np.testing.assert_allclose(found[np.argsort(ids)], v, rtol=1e-15)


@pytest.mark.parametrize("v", [np.eye(3), np.outer(np.linspace(-1, 1, 50), [1, 2, 0])])
def test_particles_that_stand_for_no_smooth_f_are_moved_themselves(tmp_path, v):
    tables = given(tmp_path, v, end=0.01)
    assert set(run(tables)["particles"]) == {len(v)}
    with pytest.raises(InputError, match="source needs a smooth f"):
        start(tables, {"species.gas.source": {"kind": "maxwellian"}})


def test_a_source_adds_to_given_particles(tmp_path):
    tables = given(tmp_path, np.random.default_rng(4).normal(size=(200, 2)), end=0.5)
    columns = run(tables, {"species.gas.source": {"kind": "maxwellian", "density": 0.2}})
    assert columns["gas_density"][-1] == pytest.approx(1.1, rel=1e-4)


@pytest.mark.parametrize("remap", [2, "never"])
def test_a_run_from_particles_resumes_as_it_began(tmp_path, remap):
    tables = given(tmp_path, two_beams(np.random.default_rng(5), 500, 2), end=2.0)
    settings = {"method.remap": remap, "output.snapshot_interval": 1}
    whole = run(tables, settings)
    run(tables, settings | {"time.end": 1.0}, out=tmp_path / "run")
    resumed = Simulation.resume(tmp_path / "run", {"time.end": 2.0}).run().diagnostics
    assert_same_columns(resumed, whole, 1e-12)
    assert (whole["remaps"][-1] > 0) == (remap == 2)
