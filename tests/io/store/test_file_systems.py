"""File systems without fallocate or locks, and with locks that only one host respects."""

import os
import signal
import subprocess
import threading
import time

import failing_calls
import h5py
import numpy as np
import pytest
from cases import assert_same_columns, run, start
from launch import ENVIRONMENT, python, python_command

from landau_mpi import InputError, RunError, Simulation
from landau_mpi.io.store.diagnostics import read_columns
from landau_mpi.io.store.folder import RunFolder
from landau_mpi.parallel import Ranks

pytestmark = pytest.mark.skipif(not failing_calls.IS_POSSIBLE, reason="needs Linux's seccomp")

NO_LOCKS = "flock=ENOLCK,fcntl=ENOLCK"
SMALL = {"grid.cells": 12, "time.end": 0.04}
TAKE_FOLDER = """
import pathlib, sys
from landau_mpi.io.store.folder import RunFolder
from landau_mpi.parallel import Ranks
folder = RunFolder(Ranks(), pathlib.Path(sys.argv[1]))
"""


def without(failures, *arguments, **options):
    return python(failing_calls.__file__, failures, *arguments, **options)


def test_without_fallocate_space_is_reserved_for_files_of_any_size(tmp_path):
    script = """
import pathlib
from landau_mpi.io.store.durable import reserve
path = pathlib.Path("file")
for size in range(20_000, 24_096, 97):
    reserve(path, b"start" * 200, size)
    assert path.read_bytes() == (b"start" * 200).ljust(size, b"\\0")
    assert path.stat().st_blocks * 512 >= size
"""
    done = without("fallocate=EOPNOTSUPP", "-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_without_fallocate_or_locks_two_ranks_run_and_resume(tmp_path):
    script = f"""
from landau_mpi import Case, Simulation
Simulation(Case.load("bkw2d", {SMALL | {"time.end": 0.02}})).run(".")
Simulation.resume(".", {{"time.end": 0.04}}).run()
"""
    # ROMIO, unlike Open MPI's own MPI-IO, aborts when it cannot lock.
    options = {"env": {"OMPI_MCA_io": "^ompio"}, "ranks": 2, "cwd": tmp_path}
    done = without(f"fallocate=EOPNOTSUPP,{NO_LOCKS}", "-c", script, **options)
    assert done.returncode == 0, done.stderr
    assert_same_columns(read_columns(tmp_path), run("bkw2d", SMALL), 1e-12)


READ = """
import pathlib
from landau_mpi.io.readers.particle_files import read_particle_file
from landau_mpi.parallel import Ranks
print(read_particle_file(Ranks(), pathlib.Path("a.h5"), 3).columns.sum())
"""


def test_an_hdf5_file_is_read_without_locks_but_not_while_it_is_written(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["v"] = np.ones((5, 3))
        file.flush()
        assert "still being written" in python("-c", READ, cwd=tmp_path).stderr
    done = without(NO_LOCKS, "-c", READ, cwd=tmp_path)
    assert done.stdout == "15.0\n", done.stderr


def test_doctor_tries_the_folder_and_leaves_nothing(tmp_path):
    doctor = ("-m", "landau_mpi", "doctor", "--out", tmp_path / "new" / "run")
    report = " ".join(without(NO_LOCKS, *doctor, ranks=2).stdout.split())
    reason = "the file system has no locks" if h5py.get_config().mpi else "h5py is serial"
    assert f"locks none files pass through rank 0, as {reason}" in report
    assert "written and read back" in report and not list(tmp_path.iterdir())


def test_a_setting_sends_files_through_rank_0_and_a_wrong_one_is_refused(tmp_path, monkeypatch):
    serial = {"LANDAU_MPI_HDF5": "serial"}
    report = python("-m", "landau_mpi", "doctor", ranks=2, env=serial, cwd=tmp_path).stdout
    assert "through rank 0, as LANDAU_MPI_HDF5 is serial" in report
    monkeypatch.setenv("LANDAU_MPI_HDF5", "seriel")
    with pytest.raises(InputError, match="must be auto or serial"):
        start("bkw2d", SMALL).run(tmp_path / "out")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("locks", [NO_LOCKS, "flock=OK"], ids=["no locks", "unseen locks"])
def test_a_second_job_is_refused_without_the_help_of_locks(tmp_path, locks):
    first = RunFolder(Ranks(), tmp_path)
    refusal = without(locks, "-c", TAKE_FOLDER, tmp_path).stderr
    assert f"another job is writing to {tmp_path} (process {os.getpid()} on " in refusal
    first.release()
    assert without(locks, "-c", TAKE_FOLDER, tmp_path).returncode == 0


def test_a_job_that_was_killed_on_this_host_causes_no_wait(tmp_path):
    hold = TAKE_FOLDER + "print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(python_command("-c", hold, tmp_path), env=ENVIRONMENT, **pipes) as job:
        job.stdout.readline()
        job.send_signal(signal.SIGKILL)
    assert (tmp_path / ".owner").exists()
    began = time.monotonic()
    RunFolder(Ranks(), tmp_path).release()
    assert time.monotonic() - began < 5 and not (tmp_path / ".owner").exists()


def test_a_job_that_has_lost_its_folder_writes_no_more(tmp_path):
    run("bkw2d", SMALL, out=tmp_path)
    job = Simulation.resume(tmp_path, {"time.end": 1.0}, Ranks())
    (tmp_path / ".owner").unlink()
    (tmp_path / ".owner").write_text("the record of a job that took the folder")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    with pytest.raises(RunError, match="another job has taken over"):
        job.run()
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


def test_kernels_let_a_job_show_that_it_is_alive():
    from landau_mpi.jit import kernel

    @kernel
    def watch(flag):
        """Ends early only if another thread runs meanwhile."""
        flag[1] = 1
        for turn in range(2 * 10**9):
            flag[2 + turn % 2 * flag[1]] = turn
            if flag[0]:
                return True
        return False

    flag = np.array([1, 0, 0, 0])
    watch(flag)
    flag[0] = 0
    threading.Timer(0.05, flag.put, (0, 1)).start()
    assert watch(flag)
