"""The job scripts on a real SLURM: tools/local_slurm.sh python -m pytest tests/cluster."""

import csv
import os
import pty
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from launch import ENVIRONMENT, ROOT, landau
from scanning import table

from landau_mpi.io.store.checkpoint import read_checkpoint
from landau_mpi.parallel import Ranks

pytestmark = pytest.mark.skipif(
    "LANDAU_MPI_LOCAL_SLURM" not in os.environ, reason="needs tools/local_slurm.sh"
)

SCRIPTS = {f"{name}.sbatch" for name in ("run", "scan", "resolution", "scaling", "landau_damping")}
HAS_MPICH_WHEEL = (Path(sys.executable).parent / "hydra_pmi_proxy").exists()
LONG_RUN = "grid.cells=24 time.end=10 time.step=0.01"
LONG_OPTIONS = " ".join(f"--set {setting}" for setting in LONG_RUN.split())
SLURM_ENVIRONMENT = ENVIRONMENT | {"SLURM_MPI_TYPE": "pmi2" if HAS_MPICH_WHEEL else "pmix"}
SRUN, LANDAU = ("srun", "--ntasks=2"), (sys.executable, "-m", "landau_mpi")


def slurm(*command, env=None):
    environment = SLURM_ENVIRONMENT | (env or {})
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


@pytest.fixture
def submit(tmp_path):
    """Submit a script, changing only what its users may."""
    jobs = []

    def submit(script, *options, arguments="", export="ALL", **variables):
        site = ["--account=physics", "--partition=local", f"--chdir={tmp_path}"]
        env = {f"LANDAU_{name.upper()}": value for name, value in variables.items()}
        path = ROOT / "jobs" / script
        if export == "NONE":
            env["SBATCH_EXPORT"] = export
            # In place of the modules.
            needed = ("PATH", "PYTHON", "SLURM_MPI", "SLURM_CONF", "OMPI_", "NUMBA_", "XDG_")
            needed += ("OPENBLAS_",)  # these may choose kernels that round differently
            exports = [f"{k}={v}" for k, v in SLURM_ENVIRONMENT.items() if k.startswith(needed)]
            edited = path.read_text().replace("# module load", f"export {shlex.join(exports)} #")
            (path := tmp_path / script).write_text(edited)
        command = ["sbatch", "--parsable", *site, *options, path, *shlex.split(arguments)]
        jobs.append(slurm(*command, env=env))
        return jobs[-1]

    yield submit
    slurm("scancel", "--quiet", *jobs)
    for log in tmp_path.glob("*.log"):
        print(log.read_text())


def fields(job, name):
    """A field of a job, or of each task of an array."""
    pairs = (word.partition("=") for word in slurm("scontrol", "show", "job", job).split())
    return [value for key, _, value in pairs if key == name]


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def wait_for_end(job):
    wait_until(lambda: not {"PENDING", "RUNNING", "COMPLETING"} & set(fields(job, "JobState")))
    return fields(job, "JobState")


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def wait_for_steps(job, folder):
    def has_stepped():
        assert fields(job, "JobState")[0] in ("PENDING", "RUNNING")
        return (folder / "diagnostics.csv").exists() and len(rows(folder / "diagnostics.csv")) > 3

    wait_until(has_stepped)


def stop_and_restart(job, folder):
    """Send the signal that SLURM sends before the time limit, then skip the wait in the queue."""
    wait_for_steps(job, folder)
    slurm("scancel", "--signal=USR1", job)
    wait_until(lambda: fields(job, "JobState")[0] not in ("RUNNING", "COMPLETING"))
    assert (fields(job, "JobState"), fields(job, "Restarts")) == (["PENDING"], ["1"])
    assert (folder / "checkpoint.h5").exists()
    steps_done = len(rows(folder / "diagnostics.csv")) - 1
    # Not at once: the node refuses a launch dated in the second in which it ended the last one.
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now+3")
    return steps_done


def results(folder):
    diagnostics = [row | {"wall_time": ""} for row in rows(folder / "diagnostics.csv")]
    return diagnostics, {path.name: path.read_bytes() for path in folder.glob("snapshots/*")}


def assert_nothing_was_lost(folder):
    saved = read_checkpoint(Ranks(), folder, pytest.fail).state["clock"]["step"]
    assert saved == int(rows(folder / "diagnostics.csv")[-1]["step"]) > 0


def test_every_script_is_tested_here():
    assert {path.name for path in (ROOT / "jobs").iterdir()} == SCRIPTS


def test_the_main_job_is_stopped_requeued_and_ends_with_the_undisturbed_answer(submit, tmp_path):
    job = submit("run.sbatch", "--ntasks=2", arguments=f"coulomb2d {LONG_OPTIONS}")
    folder = tmp_path / "runs" / "coulomb2d"
    assert 0 < stop_and_restart(job, folder) < 1000
    assert wait_for_end(job) == ["COMPLETED"]

    settings = [f"--set={setting}" for setting in LONG_RUN.split()]
    undisturbed = landau("run", "coulomb2d", "--out", tmp_path / "undisturbed", *settings, ranks=2)
    assert undisturbed.returncode == 0, undisturbed.stderr
    assert results(folder) == results(tmp_path / "undisturbed")


def test_a_scan_is_stopped_requeued_and_ends_with_the_undisturbed_table(submit, tmp_path):
    arguments = f"coulomb2d {LONG_OPTIONS} --set time.end=3 --vary 'grid.center=[0, 0],0.1,0.2'"
    job = submit("scan.sbatch", "--ntasks=2", arguments=arguments, export="NONE")
    folder = tmp_path / "runs" / "coulomb2d-scan"
    assert 0 < stop_and_restart(job, folder / "case-0") < 300
    assert wait_for_end(job) == ["COMPLETED"]

    undisturbed = landau("scan", *shlex.split(arguments), "--out", tmp_path / "undisturbed")
    assert undisturbed.returncode == 0, undisturbed.stderr
    assert table(folder) == table(tmp_path / "undisturbed")


def test_a_scan_that_would_erase_itself_when_requeued_is_refused(submit, tmp_path):
    job = submit("scan.sbatch", "--ntasks=1", arguments="bkw2d --vary time.end=0 --overwrite")
    assert wait_for_end(job) == ["FAILED"] and not (tmp_path / "runs").exists()


@pytest.mark.parametrize("script", ["run.sbatch", "scan.sbatch"])
def test_the_main_jobs_ask_for_64_ranks(submit, script):
    assert fields(submit(script, "--hold"), "NumTasks") == ["64"]


def test_a_cancelled_job_leaves_a_checkpoint_and_stays_cancelled(submit, tmp_path):
    job = submit("run.sbatch", "--ntasks=1", case="coulomb2d", set=f"{LONG_RUN} time.end=1000")
    wait_for_steps(job, tmp_path / "runs" / "coulomb2d")
    slurm("scancel", job)
    assert wait_for_end(job) == ["CANCELLED"]
    assert_nothing_was_lost(tmp_path / "runs" / "coulomb2d")


@pytest.mark.parametrize("means", ["Ctrl-C to srun -X", "scancel --signal"])
def test_the_manuals_ways_to_stop_srun_lose_nothing(tmp_path, means):
    settings = [f"--set={setting}" for setting in f"{LONG_RUN} time.end=1000".split()]
    command = [*SRUN, "-X", "--job-name=stopped", *LANDAU, "run", "coulomb2d", *settings]
    folder = tmp_path / "runs" / "coulomb2d"
    with subprocess.Popen(command, env=SLURM_ENVIRONMENT, cwd=tmp_path) as srun:
        wait_until(lambda: slurm("squeue", "--noheader", "--name=stopped"))
        job = slurm("squeue", "--noheader", "--name=stopped", "--format=%i")
        wait_for_steps(job, folder)
        if means == "scancel --signal":
            slurm("scancel", "--signal=USR1", job)
        else:
            srun.send_signal(signal.SIGINT)
    wait_for_end(job)
    assert srun.returncode == 75
    assert_nothing_was_lost(folder)


def test_a_task_farm_runs_unless_its_tasks_share_a_folder(tmp_path):
    def farm(out, end):
        run = shlex.join([*LANDAU, "run", "bkw2d", "--set=grid.cells=12", f"--set=time.end={end}"])
        script = f"{run} --wall-time=0:30 --out {out} || scancel --signal=USR1 $SLURM_JOB_ID"
        command = [*SRUN, "--export=ALL,LANDAU_MPI_ALONE=1", "bash", "-c", script]
        return subprocess.run(
            command, env=SLURM_ENVIRONMENT, cwd=tmp_path, capture_output=True
        ).stderr

    assert b"error" not in farm("task-$SLURM_PROCID", 0.02)
    assert [len(rows(tmp_path / f"task-{task}" / "diagnostics.csv")) for task in (0, 1)] == [3, 3]
    clash = farm("same", 1e5)
    assert clash.count(b"another job is writing") == 1


def test_commands_that_are_typed_in_the_shell_of_one_task_run(tmp_path):
    run = shlex.join([*LANDAU, "run", "bkw2d", "--set=grid.cells=12", "--set=time.end=0.02"])
    keyboard, terminal = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    command = [*SRUN, "--pty", "bash", "--norc"]
    with subprocess.Popen(command, env=SLURM_ENVIRONMENT, cwd=tmp_path, **streams) as srun:
        os.close(terminal)
        try:
            assert os.read(keyboard, 4096)  # the prompt
            typed = f"{shlex.join(LANDAU)} doctor >doctor.txt && {run} >/dev/null; exit\n"
            os.write(keyboard, typed.encode())
            assert srun.wait(100) == 0
        finally:
            srun.kill()
            os.close(keyboard)
    assert "srun --pty" in (tmp_path / "doctor.txt").read_text()
    assert len(rows(tmp_path / "runs" / "bkw2d" / "diagnostics.csv")) == 3


def test_a_site_that_exports_nothing_runs_the_case_that_was_asked_for(submit, tmp_path):
    (tmp_path / "my case.toml").write_text(landau("cases", "bkw2d").stdout)
    arguments = "'my case.toml' --set grid.cells=12 --set time.end=0.02 --out 'my run'"
    job = submit("run.sbatch", "--ntasks=2", arguments=arguments, export="NONE")
    assert wait_for_end(job) == ["COMPLETED"]
    assert rows(tmp_path / "my run" / "diagnostics.csv")[-1]["particles"] == "144"


@pytest.mark.parametrize("script", ["run.sbatch", "resolution.sbatch", "scaling.sbatch"])
def test_a_case_that_is_lost_on_the_way_is_not_replaced_by_another(submit, tmp_path, script):
    job = submit(script, "--ntasks=1", "--array=0", export="NONE", case="bkw2d")
    assert wait_for_end(job) == ["FAILED"]
    assert "No case was given" in next(tmp_path.glob("*.log")).read_text()
    assert not (tmp_path / "runs").exists()


def test_a_job_with_bad_input_fails_once(submit):
    job = submit("run.sbatch", "--ntasks=1", arguments="bkw2d --set grid.cels=8")
    assert wait_for_end(job) == ["FAILED"]
    assert (fields(job, "ExitCode"), fields(job, "Restarts")) == (["2:0"], ["0"])


def test_the_array_runs_each_resolution_and_requeues_only_the_stopped_task(submit, tmp_path):
    arguments = f"coulomb2d {LONG_OPTIONS} --cells '12 24' --out=study"
    job = submit("resolution.sbatch", "--ntasks=1", "--array=0-1", arguments=arguments)
    stop_and_restart(f"{job}_1", tmp_path / "study" / "cells-24")
    assert wait_for_end(job) == ["COMPLETED"] * 2
    assert fields(f"{job}_0", "Restarts") == ["0"]
    for cells in (12, 24):
        last = rows(tmp_path / "study" / f"cells-{cells}" / "diagnostics.csv")[-1]
        assert (float(last["time"]), int(last["particles"])) == (10, cells**2)


def test_the_scaling_job_tabulates_both_series(submit, tmp_path):
    arguments = "bkw2d --set time.end=0.05 --cells 20 --out scaling"
    job = submit("scaling.sbatch", "--ntasks=2", arguments=arguments, export="NONE")
    assert wait_for_end(job) == ["COMPLETED"]
    table = rows(tmp_path / "scaling" / "scaling.csv")
    assert [(row["series"], row["ranks"], row["particles"]) for row in table] == [
        ("strong", "1", "400"),
        ("strong", "2", "400"),
        ("weak", "1", "400"),
        ("weak", "2", "784"),
    ]
    assert all(float(row["seconds_per_evaluation"]) > 0 for row in table)


def test_the_particle_in_cell_job_draws_its_figure(submit, tmp_path):
    arguments = f"{ROOT / 'docs/examples/landau_damping.py'} 200 3"
    job = submit("landau_damping.sbatch", "--ntasks=2", arguments=arguments, export="NONE")
    assert wait_for_end(job) == ["COMPLETED"]
    assert (tmp_path / "landau_damping.png").exists()
    assert next(tmp_path.glob("*.log")).read_text().count("C = 0.4: rate") == 1
