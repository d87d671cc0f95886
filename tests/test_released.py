"""The two promises of a release: its files keep opening, and its scripts keep running.

tests/formats/make.py made the stored runs. Neither they nor the script may be edited to pass.
"""

import re
import shutil
import tomllib

import h5py
import numpy as np
import pytest
from cases import ALONE, budget_drift, drifts
from launch import ROOT, python

from landau_mpi import Case, Simulation, load_run
from landau_mpi.io.store.checkpoint import read_checkpoint

STORED = sorted(ROOT.glob("tests/formats/version-*/"))
CLASSICAL = [path for path in STORED if "relativistic" not in path.name]  # as given particles are
each_stored_run = pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)
# The stored lattices are coarse, to keep the files small.
pytestmark = pytest.mark.filterwarnings("ignore::landau_mpi.LandauWarning")

# Of each quantity's change in the run. The stored lattices are so coarse that this is their error.
METHODS_ERROR = 0.05


@pytest.fixture
def folder(stored, tmp_path, monkeypatch):
    """A copy of the run, as the working directory: that is where it looks for given particles."""
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def table(path):
    rows = np.genfromtxt(path, delimiter=",", names=True)
    return {name: rows[name] for name in rows.dtype.names}


def assert_as_released(columns, folder):
    """The physics at the end; the steps that lead there are free."""
    released = table(folder / "resumed.csv")
    assert columns["time"][-1] == released["time"][-1] and released.keys() <= columns.keys()
    for kind in (r".*_density", r".*_temperature_.", r".*_drift_.", r"energy(_from_.*|_to_.*)?"):
        names = [name for name in released if re.fullmatch(kind, name)]
        change = max(np.ptp(released[name]) for name in names)
        size = (
            np.sqrt(released["energy"] / released["mass"])
            if "drift" in kind
            else released[names[0]]
        )
        for name in names:
            margin = METHODS_ERROR * change + 1e-6 * np.abs(size).max()
            assert columns[name][-1] == pytest.approx(released[name][-1], abs=margin), name


@each_stored_run
def test_a_stored_run_resumes_conserves_and_ends_as_it_did_in_its_release(folder):
    before, case = table(folder / "diagnostics.csv"), load_run(folder).case
    result, rows = Simulation.resume(folder).run(), len(before["step"])
    assert result.finished and len(result.diagnostics["step"]) > rows
    after = table(folder / "diagnostics.csv")
    assert all((after[name][:rows] == values).all() for name, values in before.items())
    assert_as_released(after, folder)
    if case.time.integrator == "adaptive":
        assert (budget_drift(after) if case.has_field else max(drifts(after))) < 1e-10


@each_stored_run
def test_a_stored_case_gives_its_run_again(folder):
    assert_as_released(Simulation(Case.load(folder / "case.toml")).run().diagnostics, folder)


@each_stored_run
def test_a_stored_run_opens_whole(folder):
    run, first = load_run(folder), table(folder / "diagnostics.csv")
    assert list(run.diagnostics) == list(first) and list(run.times) == [0]
    for name in run.case.species:
        with h5py.File(folder / "snapshots/snapshot_000000000.h5") as file:
            f = file[f"data/0/meshes/{name}_density"][:]
        assert (run.density(name)[1] == f).all()
        assert run.spectrum(name)[1].max() > 0


@pytest.mark.slow
def test_stored_runs_of_every_format_are_plotted(tmp_path):
    folders = [path for path in CLASSICAL if "-si-" not in path.name]
    done = python("-m", "landau_mpi", "plot", *folders, "--out", tmp_path)
    assert done.returncode == 0 and (tmp_path / "spectra.png").is_file(), done.stderr


@each_stored_run
def test_a_stored_case_is_accepted_as_that_of_its_checkpoint(folder):
    """`run case.toml --resume` does this, in a job that is requeued across an upgrade."""
    assert (
        not Simulation.resume(folder, Case.load(folder / "case.toml"))
        .run(after_step=lambda: True)
        .finished
    )


@pytest.mark.parametrize("stored", CLASSICAL, ids=lambda path: path.name)
def test_a_stored_snapshot_starts_a_new_run(folder):
    snapshot = folder / "snapshots/snapshot_000000000.h5"
    name = list(tomllib.loads((folder / "case.toml").read_text())["species"])[-1]
    with h5py.File(snapshot) as file:
        kind = "particles" if f"data/0/particles/{name}" in file else "grid"
    start = {f"species.{name}.initial": {"kind": kind, "file": snapshot, "species": name}}
    reread = Simulation(Case.load(folder / "case.toml", start)).diagnostics
    for column in (f"{name}_density", f"{name}_temperature"):
        expected = table(folder / "diagnostics.csv")[column][0]
        assert reread[column][0] == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("stored", [ROOT / "tests/formats/version-2-driven"])
@pytest.mark.parametrize("way", ["resume", "run again", "resume the author's file"])
def test_a_stored_fast_source_keeps_its_power_though_energy_now_means_the_mean(folder, way):
    authors = Case.parse(read_checkpoint(ALONE, folder, pytest.fail).state["as_written"])
    if way == "run again":
        simulation = Simulation(Case.load(folder / "case.toml"))
    else:
        simulation = Simulation.resume(folder, authors if "author" in way else None)
    released = table(folder / "resumed.csv")["energy_from_sources"][-1]
    assert simulation.run().diagnostics["energy_from_sources"][-1] == pytest.approx(released, 2e-3)
    assert released > 1.1 * 0.05 * 6 * 0.6


@pytest.mark.slow
def test_a_script_for_the_first_release_still_runs(tmp_path):
    done = python(ROOT / "tests/released_script.py", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("Everything that the first release documents still works.\n")
