"""`load_run`, and the snapshots that it reads, against Maxwellians that are known exactly."""

import h5py
import numpy as np
import pytest
from cases import assert_same_columns, maxwellian, run, start
from launch import ROOT, python
from scipy.constants import e, m_p

from landau_mpi import InputError, load_run
from landau_mpi.case.units import mass_of


def moments(axes, f):
    """The density, and the drift and variance along each axis, of f on a box."""
    weights = f * np.prod([axis[1] - axis[0] for axis in axes])
    v, density = np.array(np.meshgrid(*axes, indexing="ij")), weights.sum()
    drift = np.tensordot(v, weights, f.ndim) / density
    return density, drift, np.tensordot(v**2, weights, f.ndim) / density - drift**2


@pytest.mark.parametrize("model", ["kinetic", "maxwellian"])
def test_f_and_the_spectrum_come_in_si_units(tmp_path, model):
    tables = maxwellian(3, end=0.0, density=1e19, temperature=40) | {"units": "SI"}
    settings = {"collisions": {}, "species.gas.mass": "proton", "species.gas.model": model}
    columns = run(tables, settings, out=tmp_path)
    stored = load_run(str(tmp_path))
    assert_same_columns(stored.diagnostics, columns, 0)

    (axes, f), variance = stored.density("gas"), 40 * e / m_p
    squares = sum(axis**2 for axis in np.ix_(*axes))
    exact = 1e19 * (2 * np.pi * variance) ** -1.5 * np.exp(-squares / (2 * variance))
    assert np.abs(f - exact).max() < 0.01 * exact.max()

    energies, found = stored.spectrum("gas")
    exact = 2e19 * np.sqrt(energies / np.pi) * 40**-1.5 * np.exp(-energies / 40)
    assert np.trapezoid(np.abs(found - exact), energies) < 0.04 * 1e19


@pytest.mark.parametrize("model", ["kinetic", "maxwellian"])
@pytest.mark.parametrize("bath", [0.01, 100])
def test_snapshots_cover_a_species_that_runs_away_and_shrinks_or_swells(tmp_path, bath, model):
    """Maxwell molecules stay Maxwellian. They are dragged to the bath, far from their first box."""
    tables = maxwellian(gamma=0, end=5.0) | {"output": {"snapshot_interval": 2.5}}
    initial = {"kind": "maxwellian", "temperature": bath, "drift": [12, -9]}
    tables["species"]["bath"] = {"model": "background", "initial": initial}
    settings = {"collisions.strength": [[0, 1], [1, 0]], "species.gas.model": model}
    columns, stored = run(tables, settings, out=tmp_path), load_run(tmp_path)
    assert list(stored.times) == [0, 2.5, 5] and columns["gas_drift_x"][-1] > 11.9
    assert abs(np.log(columns["gas_temperature"][-1])) > 4
    for time in stored.times:
        (row,) = np.flatnonzero(columns["time"] == time)
        density, drift, variances = moments(*stored.density("gas", time + 1))
        width = columns["gas_temperature"][row] ** 0.5
        assert density == pytest.approx(1, rel=2e-3)
        for axis, u, variance in zip("xy", drift, variances, strict=True):
            assert u == pytest.approx(columns[f"gas_drift_{axis}"][row], abs=2e-3 * width)
            assert variance == pytest.approx(columns[f"gas_temperature_{axis}"][row], rel=0.01)


def test_a_run_that_is_still_going_can_be_read_at_every_step(tmp_path):
    simulation = start("bkw2d", {"grid.cells": 12, "time.end": 0.06, "output": {}})
    seen = []

    def look():
        stored = load_run(tmp_path)
        seen.append((stored.diagnostics["time"][-1], stored.times[-1], simulation.time))
        assert moments(*stored.density("plasma"))[0] == pytest.approx(1, rel=0.01)

    simulation.run(tmp_path, after_step=look)
    assert len(seen) == 7 and not np.ptp(seen, axis=1).any()
    with (tmp_path / "diagnostics.csv").open("a") as table:
        table.write("7,0.07,0.0")
    (tmp_path / "snapshots/snapshot_000000007.h5.partial").write_text("torn")
    look()
    assert seen[-1] == seen[-2]


@pytest.mark.parametrize(
    "folder", sorted(ROOT.glob("tests/formats/version-*/")), ids=lambda p: p.name
)
def test_a_stored_run_of_any_format_is_read(folder):
    stored = load_run(folder)
    for name, species in stored.case.species.items():
        axes, f = stored.density(name, time=0)
        with h5py.File(folder / "snapshots/snapshot_000000000.h5") as file:
            np.testing.assert_array_equal(f, file[f"data/0/meshes/{name}_density"])
        density, drift, variances = moments(axes, f)
        unit = e if stored.case.units == "SI" else 1
        mass, first = mass_of(species) / unit, {k: x[0] for k, x in stored.diagnostics.items()}
        # Format 1 has only f, which is wider than the particles. Later ones keep their spectrum.
        if not folder.name.startswith("version-1"):
            density, variances = first[f"{name}_density"], first[f"{name}_temperature"] / mass
        energy = density * mass * (variances + drift**2).sum() / 2
        if stored.case.collisions.relativistic is True:
            energy = first["energy"] / unit
        energies, per_energy = stored.spectrum(name, time=0)
        assert np.trapezoid(energies * per_energy, energies) == pytest.approx(energy, rel=0.05)


def test_reading_a_run_does_not_import_mpi():
    script = """
import sys
from landau_mpi import load_run
stored = load_run("tests/formats/version-1-si-remapped")
assert stored.density("beam")[1].max() > 0 and stored.spectrum("beam")[1].max() > 0
assert "mpi4py.MPI" not in sys.modules
"""
    done = python("-c", script, cwd=ROOT)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_wrong_folder_species_or_time_is_named(tmp_path):
    with pytest.raises(InputError, match="does not hold a run"):
        load_run(tmp_path)
    stored = load_run(ROOT / "tests/formats/version-1")
    with pytest.raises(InputError, match="no species 'haevy': did you mean heavy"):
        stored.density("haevy")
    with pytest.raises(InputError, match="time must be finite, not nan"):
        stored.spectrum("heavy", np.nan)
