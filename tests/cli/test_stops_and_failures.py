import os
import signal
import subprocess
import time

import pytest
from cases import assert_same_columns, run
from launch import ENVIRONMENT, landau, python, python_command

from landau_mpi.io.store.diagnostics import read_columns

ENDLESS = ("run", "bkw2d", "--set", "grid.cells=16", "--set", "time.end=1e5")
SHORT = ("run", "bkw2d", "--set", "grid.cells=16", "--set", "time.end=0.05")


@pytest.mark.parametrize(
    ("arguments", "ranks", "phrase"),
    [
        (("run", "bkw2d", "--set", "grid.cels=9"), 1, "did you mean cells"),
        (("run", "bkw2d", "--set", "grid.cels=9"), 3, "did you mean cells"),
        (("run", "bkw3d", "--set", "grid.cells=100000"), 2, "of memory"),
        (
            ("run", "bkw2d", "--set", 'species.plasma.initial={kind="formula",expression="3-vx"}'),
            3,
            "not negative",
        ),
        (
            (
                "run",
                "coulomb2d",
                "--set=grid.cells=24",
                "--set=method.pair_sum=tree",
                "--set=method.tree_order=2",
                "--set=method.tree_theta=0.9",
                "--set=method.tolerance=1e-6",
            ),
            2,
            "cannot meet",
        ),
        (("run", "bkw2d", "--set", "grid.cells=9", "--out", "/proc/run"), 2, "cannot write"),
        (("run", "bkw2d", "--wall-time", "soon"), 2, "01:30:00"),
        (("resume", "nowhere"), 2, "no checkpoint"),
        (("plot", "nowhere"), 1, "does not hold a run"),
        (("cases", "bkw4d"), 1, "did you mean"),
    ],
)
def test_bad_input_gets_one_message_status_2_and_no_files(tmp_path, arguments, ranks, phrase):
    done = landau(*arguments, ranks=ranks, cwd=tmp_path)
    assert done.returncode == 2
    assert (
        done.stderr.count("error:") == 1
        and phrase in done.stderr
        and "Traceback" not in done.stderr
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_launcher_from_another_mpi_is_refused(tmp_path, variable):
    done = landau(env={variable: "4"}, cwd=tmp_path)
    assert done.returncode == 2 and "started 4 processes" in done.stderr and "--mpi=" in done.stderr
    assert "LANDAU_MPI_ALONE=1" in done.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "more"),
    [
        (("cases",), {}),
        (("doctor",), {}),
        ((*SHORT, "--dry-run"), {}),
        (("doctor",), {"LANDAU_MPI_ALONE": "1"}),
        (SHORT, {"SLURM_TASK_PID": str(os.getpid())}),
    ],
    ids=["cases", "doctor", "dry run", "override", "from a task's shell"],
)
def test_one_task_of_several_may_do_what_cannot_clash(tmp_path, arguments, more):
    done = landau(*arguments, env={"SLURM_STEP_NUM_TASKS": "4"} | more, cwd=tmp_path)
    assert done.returncode == 0 and done.stdout, done.stderr
    assert ("finds itself alone" in done.stdout) == (arguments == ("doctor",) and not more)


def test_a_failed_run_gives_one_message_status_1_and_a_checkpoint(tmp_path):
    done = landau("run", "bkw2d", "--set", "time.step=1", "--out", tmp_path, ranks=2)
    assert done.returncode == 1 and done.stderr.count("is too large") == 1
    assert (tmp_path / "checkpoint.h5").exists()


@pytest.mark.parametrize(
    ("number", "ranks"),
    [(signal.SIGUSR1, 2), (signal.SIGTERM, 1), (signal.SIGINT, 1), (signal.SIGINT, 2)],
)
def test_a_signal_ends_in_a_checkpoint_and_status_75(tmp_path, number, ranks):
    command = python_command("-m", "landau_mpi", *ENDLESS, "--out", tmp_path, ranks=ranks)
    with subprocess.Popen(
        command, env=ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as job:
        while job.poll() is None and not (tmp_path / "checkpoint.h5").exists():
            time.sleep(0.05)
        job.send_signal(number)
        assert f"{number.name} was received" in job.communicate(timeout=100)[0]
    assert job.returncode == 75
    end = round(read_columns(tmp_path)["time"][-1] + 0.05, 2)
    assert landau("resume", tmp_path, "--set", f"time.end={end}").returncode == 0
    assert_same_columns(
        read_columns(tmp_path), run("bkw2d", {"grid.cells": 16, "time.end": end}), 1e-10
    )


def test_time_limits_end_in_a_checkpoint_and_status_75(tmp_path):
    assert (
        landau(*ENDLESS, "--out", tmp_path, "--resume", "--wall-time", "0:00:04").returncode == 75
    )
    slurm = {"SLURM_JOB_END_TIME": str(int(time.time()) + 6)}
    done = landau(*ENDLESS, "--out", tmp_path, "--resume", env=slurm)
    assert done.returncode == 75 and "time limit" in done.stdout
    steps = read_columns(tmp_path)["step"]
    assert list(steps) == list(range(len(steps)))


def test_a_job_whose_time_ran_out_in_set_up_still_gets_on(tmp_path):
    run("bkw2d", {"grid.cells": 16, "time.end": 0.01}, out=tmp_path)
    done = landau("resume", tmp_path, "--set", "time.end=1", "--wall-time", "0:00")
    assert done.returncode == 75 and "only one step" in done.stderr
    assert list(read_columns(tmp_path)["step"]) == [0, 1, 2]


def test_an_end_time_that_is_past_is_not_believed(tmp_path):
    stale = {"SLURM_JOB_END_TIME": str(int(time.time()) - 60)}
    assert landau(*SHORT, env=stale, cwd=tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("number", "flags"), [(signal.SIGTERM, ["--dry-run"]), (signal.SIGINT, [])]
)
def test_with_nothing_to_save_a_signal_ends_the_command_at_once(tmp_path, number, flags):
    # Set-up lasts as long as the case does not arrive through this pipe.
    os.mkfifo(case := tmp_path / "case.toml")
    command = python_command("-m", "landau_mpi", "run", case, *flags)
    with subprocess.Popen(command, env=ENVIRONMENT, cwd=tmp_path) as job, case.open("w"):
        job.send_signal(number)
        assert job.wait(10) == -number
    assert list(tmp_path.iterdir()) == [case]


@pytest.mark.parametrize(
    ("fault", "phrase"),
    [
        ("if rank == 1: raise ZeroDivisionError('on one rank')", "on one rank"),
        (
            "if rank == 0: table.unlink(); table.symlink_to('/dev/full')",
            "No space left",
        ),
    ],
    ids=["exception", "full disk"],
)
def test_a_fault_on_one_rank_ends_all_and_the_checkpoint_survives(tmp_path, fault, phrase):
    script = f"""
from pathlib import Path
from landau_mpi import Case, Simulation
simulation = Simulation(Case.load("bkw2d", {{"grid.cells": 16, "output.checkpoint_minutes": 0}}))
out, rank = Path({str(tmp_path)!r}), simulation.ranks.rank
table = out / "diagnostics.csv"
def fault():
    if simulation.state.clock.step == 3:
        {fault}
simulation.run(out, after_step=fault)
"""
    done = python("-c", script, ranks=2, timeout=100)
    assert done.returncode == 1 and phrase in done.stderr
    if (tmp_path / "diagnostics.csv").is_symlink():
        (tmp_path / "diagnostics.csv").unlink()
    assert "t = 0.03 to" in landau("resume", tmp_path, "--set", "time.end=0.05").stdout
