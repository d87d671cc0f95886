import os
import pty
import re
import subprocess
from contextlib import suppress

import numpy as np
import pytest
import tomli_w
from cases import BRIEFLY, assert_same_columns, case_of, driven, maxwellian
from everyday_problems import case, thermal
from isotropic_reference import solve
from launch import ENVIRONMENT, ROOT, landau, python_command

from landau_mpi.io.store.diagnostics import read_columns
from landau_mpi.io.store.folder import RunFolder
from landau_mpi.parallel import Ranks

COARSE = "--set=grid.resolution=0.8"
SMALL = ("bkw2d", "--set", "grid.cells=20", "--set", "time.end=0.2")


def test_the_bare_command_runs_the_first_example_into_a_fresh_folder(tmp_path):
    (tmp_path / "runs/bkw2d").mkdir(parents=True)
    done = landau(cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for phrase in (
        "100%",
        "energy drift",
        "L2 error",
        "pair sum",
        "runs/bkw2d-2",
        "landau-mpi cases",
    ):
        assert phrase in done.stdout
    assert "\x1b" not in done.stdout and not done.stderr
    table = np.genfromtxt(tmp_path / "runs/bkw2d-2/diagnostics.csv", delimiter=",", names=True)
    assert list(table["step"]) == list(range(501))
    assert table["plasma_error_l2"][-1] == pytest.approx(1.313796e-2, rel=1e-2)


def test_the_summary_of_a_steady_beam_has_its_fusion_rate_and_no_time(tmp_path):
    done = landau("run", "steady-beam", "--out", tmp_path)
    assert "Finished at the steady state" in done.stdout, done.stderr
    shown = float(re.search(r"fusion_rate_dt +(\S+) m", done.stdout)[1])
    assert shown == pytest.approx(read_columns(tmp_path)["fusion_rate_dt"][-1], rel=1e-3)


@pytest.mark.parametrize(("cells", "is_told"), [(20, True), (70, False)])
def test_a_run_with_too_few_particles_for_its_ranks_says_how_many_would_do(cells, is_told):
    done = landau("run", "bkw2d", "--dry-run", f"--set=grid.cells={cells}", ranks=2)
    assert done.returncode == 0, done.stderr
    assert ("too few to keep 2 ranks busy: 1 would do" in done.stdout) == is_told


@pytest.mark.parametrize(("cold", "end", "advised"), [(30, 1e-3, []), (0.1, 3e-7, ["helium"])])
@pytest.mark.slow
def test_a_maxwellian_is_not_advised_for_a_species_that_will_be_too_hot_to_stay_one(
    tmp_path, cold, end, advised
):
    """Over the longer time, a Maxwellian helium ends 3% too hot."""
    species = {"d": thermal("deuterons", 3e19, 1200), "helium": thermal("alphas", 1e18, cold)}
    path = tmp_path / "case.toml"
    path.write_text(tomli_w.dumps(case(end, species)))
    done = landau("run", path, "--dry-run")
    assert done.returncode == 0, done.stderr
    assert re.findall(r"(\w+) will stay near a Maxwellian", done.stdout) == advised


def test_a_terminal_gets_a_bar_with_the_time_left(tmp_path):
    reader, writer = pty.openpty()
    command, shown = python_command("-m", "landau_mpi", "run", *SMALL), b""
    with subprocess.Popen(
        command, stdout=writer, cwd=tmp_path, env=ENVIRONMENT | {"TERM": "xterm"}
    ):
        os.close(writer)
        with suppress(OSError):
            while chunk := os.read(reader, 4096):
                shown += chunk
    assert b"\x1b[" in shown and b"100%" in shown and b" left" in shown


def test_the_saved_case_repeats_the_run_and_plots_are_drawn(tmp_path):
    settings = "--set=time.integrator=heun", "--set=output.snapshot_interval=0.2"
    assert landau("run", *SMALL, *settings, cwd=tmp_path).returncode == 0
    assert landau("run", "runs/bkw2d/case.toml", "--out", "again", cwd=tmp_path).returncode == 0
    assert_same_columns(read_columns(tmp_path / "again"), read_columns(tmp_path / "runs/bkw2d"), 0)
    assert landau("plot", "again", "runs/bkw2d", "--out", "both", cwd=tmp_path).returncode == 0
    pictures = {path.stem: path.read_bytes()[:4] for path in (tmp_path / "both").iterdir()}
    names = "histories", "errors", "slices", "tails", "maps", "spectra"
    assert pictures == dict.fromkeys(names, b"\x89PNG")
    assert "did you mean runs/bkw2d?" in landau("resume", "bkw2d", cwd=tmp_path).stderr
    assert "--set time.end=" in landau("resume", "again", cwd=tmp_path).stdout


def test_a_driven_run_reports_its_budget_and_gets_every_figure(tmp_path):
    two_of_four = {"species.cold": None, "species.warm": None}
    (tmp_path / "driven.toml").write_text(case_of(driven(), BRIEFLY | two_of_four).to_toml())
    report = landau("run", "driven.toml", "--set", "time.end=0.2", cwd=tmp_path).stdout
    assert float(re.search(r"energy budget drift +(\S+)", report)[1]) < 1e-10
    assert not re.search("(mass|momentum|energy) drift|of wall with", report)
    drawn = landau("plot", "runs/driven", cwd=tmp_path)
    assert (drawn.returncode, drawn.stderr) == (0, "")
    for name in ("spectra", "power", "maps"):
        assert (tmp_path / f"runs/driven/plots/{name}.png").read_bytes()[:4] == b"\x89PNG"


def test_a_used_folder_is_refused_and_overwrite_spares_the_users_files(tmp_path):
    own = {"notes.txt": "mine", "snapshots/mine.h5": "mine", "plots/mine.png": "mine"}
    own["case.toml"] = landau("cases", "bkw2d").stdout
    for name, text in own.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    command = ("run", tmp_path / "case.toml", *SMALL[1:], "--out", tmp_path)
    assert landau(*command).returncode == 0
    refused = landau(*command)
    assert refused.returncode == 2 and "--overwrite" in refused.stderr
    assert landau(*command, "--overwrite", "--set", "time.end=0.01").returncode == 0
    own["case.original.toml"] = own.pop("case.toml")
    assert {name: (tmp_path / name).read_text() for name in own} == own
    assert (
        len(read_columns(tmp_path)["step"]) == len(list(tmp_path.glob("snapshots/snapshot_*"))) == 2
    )


@pytest.mark.slow
def test_nobody_is_advised_to_overwrite_a_run_that_is_still_going(tmp_path):
    held = tmp_path / "cells-20"
    assert landau("run", *SMALL, "--out", held).returncode == 0
    job = RunFolder(Ranks(), held)
    again = ("run", *SMALL, "--out", held)
    study = ("converge", *SMALL, "--set=time.step=0.02", "--cells=16,20", "--out", tmp_path)
    for command, ranks, status in ((again, 2, 2), ((*again, "--dry-run"), 1, 0), (study, 1, 2)):
        late = landau(*command, ranks=ranks)
        assert late.returncode == status and "--overwrite" not in late.stderr
        assert late.stderr.count(f"another job is writing to {held}") == 1
    job.release()


def test_a_dry_run_describes_and_writes_nothing(tmp_path):
    done = landau("run", "rosenbluth", "--set", "grid.cells=24", "--dry-run", cwd=tmp_path)
    assert done.returncode == 0 and not list(tmp_path.iterdir())
    assert all(
        phrase in done.stdout for phrase in ("13824 particles", "pair sum: mesh", "memory per rank")
    )


@pytest.mark.slow
def test_converge_tabulates_errors_and_orders_and_reuses_its_runs(tmp_path):
    command = ("converge", "bkw2d", "--cells", "20,40", "--out", tmp_path)
    assert "order" in landau(*command).stdout
    table = np.genfromtxt(tmp_path / "convergence.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["error_l2"], [1.083419e-1, 2.928075e-2], rtol=1e-4)
    assert table["order_l2"][0] == pytest.approx(np.log2(1.083419e-1 / 2.928075e-2), rel=1e-3)
    rows = (tmp_path / "cells-40/diagnostics.csv").read_text()
    assert landau(*command).returncode == 0 and (tmp_path / "convergence.png").exists()
    # A resumed run may change these keys, but its error would not be the one asked for.
    for setting in ("time.step=0.02", "time.integrator=heun"):
        refused = landau(*command, "--set", setting)
        assert refused.returncode == 2 and f"another {setting.split('=')[0]}" in refused.stderr
    assert rows == (tmp_path / "cells-40/diagnostics.csv").read_text()


def test_converge_by_resolution_gives_a_temperature_within_its_stated_error(tmp_path):
    tables = maxwellian(end=0.5) | {"output": {"snapshot_interval": 1}}
    bath = {"model": "background", "mass": 2, "initial": {"kind": "maxwellian", "temperature": 0.5}}
    tables["species"]["bath"] = bath
    (tmp_path / "bath.toml").write_text(case_of(tables).to_toml())
    done = landau("converge", "bath.toml", "--resolution", "0.5,0.9,0.7", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found, error = map(float, re.search(r"temperature of gas: (\S+) ± (\S+)", done.stdout).groups())
    assert abs(found - solve(tables, [0.5]).temperature["gas"][0]) < error < 0.01 * found
    path = tmp_path / "runs/bath-convergence/convergence.csv"
    rows = np.genfromtxt(path, delimiter=",", names=True)[:2]
    assert list(rows["resolution"]) == [0.9, 0.7] and rows["error_l2"][0] > rows["error_l2"][1] > 0


def test_a_dry_run_suggests_a_maxwellian_only_for_a_species_that_stays_one(tmp_path):
    settings = "--set=time.end=1e-4", "--set=species.protons.initial.temperature=[100,100,400]"
    done = landau("run", "electron-ion", "--dry-run", *settings, COARSE, cwd=tmp_path)
    assert re.findall(r'species\.(\w+)\.model = "maxwellian"', done.stdout) == ["electrons"]
    assert re.search(r"electrons: \d+ particles", done.stdout)


def test_doctor_reports_the_ranks_once():
    report = landau("doctor", ranks=2).stdout
    assert report.count("MPI library") == 1 and " (2)" in report and "bits" in report


def test_without_an_mpi_library_it_runs_as_one_process(tmp_path):
    missing = {"MPI4PY_LIBMPI": str(tmp_path / "none.so")}
    assert "no MPI library" in landau("doctor", env=missing).stdout
    assert landau("run", *SMALL, env=missing, cwd=tmp_path).returncode == 0


@pytest.mark.slow
def test_ranks_share_a_cold_cache_and_write_nothing_into_the_installation(tmp_path):
    cold = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": "/proc/unwritable", "TMPDIR": str(tmp_path)}
    first, second = (
        landau("run", *SMALL, "--overwrite", ranks=3, env=cold, cwd=tmp_path) for _ in range(2)
    )
    assert first.returncode == second.returncode == 0, first.stderr
    assert first.stdout.count("Compiling") == 1 and "Compiling" not in second.stdout
    assert list(tmp_path.rglob("*.nbi")) and not list((ROOT / "landau_mpi").rglob("*.nbi"))
