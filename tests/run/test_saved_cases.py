"""A run's folder in users' hands: its case is copied and edited, and its files come and go."""

import numpy as np
import pytest
from cases import ALONE, case_of, maxwellian, run, start
from launch import python

from landau_mpi import Case, InputError, Simulation, load_run

GAS = maxwellian(end=0.2, temperature=[1.5, 0.5]) | {"grid": {"resolution": 0.7}}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize("method", [{}, {"frame": "fixed"}, {"solver": "spectral"}])
def test_an_edited_copy_of_a_saved_case_gets_its_own_lattice(tmp_path, method):
    written = maxwellian(end=0.01) | {"method": method}
    run(written, out=tmp_path)
    edit(tmp_path / "case.toml", 'kind = "maxwellian"', 'kind = "maxwellian"\ntemperature = 100')
    hotter = start(tmp_path / "case.toml")
    assert hotter.diagnostics["gas_density"][0] == pytest.approx(1, rel=1e-6)
    assert hotter.case == start(written, {"species.gas.initial.temperature": 100}).case


def test_a_changed_copy_of_a_runs_case_in_python_does_too(tmp_path):
    simulation = start(maxwellian(end=0.01), {"method.frame": "fixed"})
    simulation.run(tmp_path)
    assert load_run(tmp_path).case == simulation.case and simulation.case.grid.half_width < 20
    moved = load_run(tmp_path).case.with_values({"species.gas.initial.drift": 50.0})
    assert Simulation(moved, ALONE).diagnostics["gas_drift_x"][0] == pytest.approx(50)


def test_a_saved_case_leaves_the_charge_to_follow_the_mass(tmp_path):
    run("isotropization", {"species.electrons.charge": None, "time.end": 0}, out=tmp_path)
    edit(tmp_path / "case.toml", '"electron"', '"alpha"')
    assert Case.load(tmp_path / "case.toml").species["electrons"].charge == 2


def test_a_resume_takes_an_edit_and_keeps_the_edited_file(tmp_path):
    run(GAS, out=tmp_path)
    edit(tmp_path / "case.toml", "end = 0.2", "end = 0.5  # longer")
    assert Simulation.resume(tmp_path, comm=ALONE).run().diagnostics["time"][-1] == 0.5
    assert "# longer" in (tmp_path / "case.original.toml").read_text()
    edit(tmp_path / "case.toml", "end = 0.5", "end = 0.6  # longer still")
    assert Simulation.resume(tmp_path, case_of(GAS), ALONE).run().diagnostics["time"][-1] == 0.6
    assert "# longer still" in (tmp_path / "case.original-2.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("strength = 1.0", "strength = 2.0", "has been edited: .* collisions.strength = 2.0"),
        ("resolution = 0.7", "", "has been edited: .* grid.resolution = nothing"),
        ("end = 0.2", "end = ", "case.toml: not valid TOML"),
    ],
)
def test_a_resume_refuses_an_edit_that_it_cannot_take(tmp_path, old, new, message):
    run(GAS, out=tmp_path)
    edit(tmp_path / "case.toml", old, new)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        Simulation.resume(tmp_path, comm=ALONE)
    assert contents(tmp_path) == before


def test_overwriting_a_run_keeps_an_edited_case(tmp_path):
    run(GAS, out=tmp_path)
    edit(tmp_path / "case.toml", "end = 0.2", "end = 7")
    start(GAS).run(tmp_path, overwrite=True)
    assert "end = 7" in (tmp_path / "case.original.toml").read_text()


@pytest.mark.parametrize(
    "command", ["run bkw2d --set grid.cells=12 --resume --out {}", "resume {}"]
)
def test_the_rows_of_a_run_without_its_hdf5_files_are_not_overwritten(tmp_path, command):
    run(GAS, out=tmp_path)
    for path in tmp_path.rglob("*.h5"):
        path.unlink()
    before = contents(tmp_path)
    assert python("-m", "landau_mpi", *command.format(tmp_path).split()).returncode == 2
    assert contents(tmp_path) == before


def test_a_resume_refuses_a_particle_file_that_has_been_replaced(tmp_path):
    v, file = np.random.default_rng(0).normal(size=(200, 2)), tmp_path / "v.npy"
    case = case_of(
        maxwellian(end=0.01), {"species.gas.initial": {"kind": "particles", "file": file}}
    )
    np.save(file, v)
    Simulation(case, ALONE).run(tmp_path / "run")
    np.save(file, v)
    assert Simulation.resume(tmp_path / "run", case, ALONE).run().finished
    np.save(file, 2 * v)
    with pytest.raises(InputError, match=r"v\.npy has changed"):
        Simulation.resume(tmp_path / "run", case, ALONE)
    assert Simulation.resume(tmp_path / "run", comm=ALONE).run().finished


def test_any_resume_refuses_a_source_file_that_has_been_replaced(tmp_path):
    axis, file = np.linspace(-6, 6, 40), tmp_path / "source.npz"
    f = np.exp(-np.add.outer(axis**2, axis**2) / 2) / 100
    np.savez(file, f=f, vx=axis, vy=axis)
    source = {"species.gas.source": {"kind": "grid", "file": file}, "time.end": 0.01}
    run(GAS, source, out=tmp_path / "run")
    np.savez(file, f=2 * f, vx=axis, vy=axis)
    with pytest.raises(InputError, match=r"source\.npz has changed"):
        Simulation.resume(tmp_path / "run", {"time.end": 1}, ALONE)


@pytest.mark.parametrize(
    ("stated", "wanted", "snapshots"),
    [
        ({}, {"time.end": 2.0}, 21),
        ({}, case_of(GAS, {"time.end": 1.0}), 21),
        ({"output.snapshot_interval": 0.01}, {"time.end": 0.05}, 6),
    ],
)
def test_only_a_default_snapshot_interval_follows_a_new_end(tmp_path, stated, wanted, snapshots):
    run(GAS, {"time.end": 0.02} | stated, out=tmp_path)
    Simulation.resume(tmp_path, wanted, ALONE).run()
    assert len(load_run(tmp_path).times) == snapshots


@pytest.mark.parametrize("nesting", ["true", "false"])
def test_a_case_that_says_whether_patches_nest_still_opens(tmp_path, nesting):
    case = case_of(GAS, {"method.pair_sum": "tree"})
    (path := tmp_path / "case.toml").write_text(case.to_toml())
    edit(path, "[method]\n", f"[method]\ntree_nesting = {nesting}\n")
    assert Case.load(path) == case
