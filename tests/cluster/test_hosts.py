"""Several hosts: tools/local_hosts.sh python -m pytest tests/cluster/test_hosts.py."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from cases import assert_same_columns, run
from launch import ENVIRONMENT

from landau_mpi.io.store.diagnostics import read_columns

pytestmark = pytest.mark.skipif(
    "LANDAU_MPI_LOCAL_HOSTS" not in os.environ, reason="needs tools/local_hosts.sh"
)

STATE = Path(os.environ.get("LANDAU_MPI_LOCAL_HOSTS", ""))
DISK = STATE / "disk"
CASE = ("bkw2d", "--set=grid.cells=16")


def landau_on(hosts, *arguments):
    """The command for one rank on each of the numbered hosts."""
    names = ",".join(f"host{number}" for number in hosts)
    command = ["mpiexec", "-n", len(hosts), "--host", names, sys.executable, "-m", "landau_mpi"]
    # Open MPI would put rank 0 on the host of mpiexec, whatever the order.
    return on(hosts[0], *command, *arguments)


def on(host, *command):
    return [STATE / "rsh", f"host{host}", shlex.join(map(str, command))]


def finish(command, status=0):
    done = subprocess.run(
        command, env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True, timeout=300
    )
    output = (done.stdout + done.stderr).decode()
    assert done.returncode == status, output
    return " ".join(output.split())


def wait_for_rows(job, folder, count):
    table, deadline = folder / "diagnostics.csv", time.monotonic() + 300
    while not (table.exists() and table.read_text().count("\n") > count):
        assert job.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def under_way(hosts, folder, *settings):
    """A run without an end, once it has taken its first steps."""
    command = landau_on(hosts, "run", *CASE, "--set=time.end=1e4", *settings, "--out", folder)
    with subprocess.Popen(command, env=ENVIRONMENT, stdin=subprocess.DEVNULL) as job:
        try:
            wait_for_rows(job, folder, 3)
            yield job
        finally:
            for host in hosts:
                kill_ranks(host, folder)


def kill_ranks(host, folder):
    """Kill the ranks on a host that write to a folder, and return their number."""
    keeper = (STATE / f"host{host}.pid").read_text().strip()
    namespace, killed = Path(f"/proc/{keeper}/ns/uts").readlink(), 0
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            words = (process / "cmdline").read_text().split("\0")
            is_rank = words[1:3] == ["-m", "landau_mpi"] and str(folder) in words
            if is_rank and (process / "ns/uts").readlink() == namespace:
                os.kill(int(process.name), signal.SIGKILL)
                killed += 1
    return killed


def packets_received(host):
    return int(finish(on(host, "cat", "/proc/net/dev")).split("eth0:")[1].split()[1])


def uninterrupted(end):
    return run("bkw2d", {"grid.cells": 16, "time.end": end})


@pytest.fixture
def shared():
    """Not pytest's temporary folder, which is on the first host's own disk."""
    folder = STATE / f"shared-{time.monotonic_ns()}"
    folder.mkdir()
    return folder


def test_doctor_counts_the_hosts_and_tells_a_shared_folder_from_a_local_one(shared):
    report = finish(landau_on([1, 2, 3], "doctor", "--out", shared))
    assert "hosts 3: host1 (1), host2 (1), host3 (1)" in report
    assert "seen by all locks work" in report and "written and read back" in report
    assert ("use MPI-IO" in report) == h5py.get_config().mpi
    report = finish(landau_on([1, 2, 3], "doctor", "--out", DISK))
    assert "not seen by host2, host3" in report and "written and read back" in report


def test_a_run_loses_a_host_and_goes_on_without_it_to_the_uninterrupted_result(shared):
    folder = shared / "run"
    assert not finish(on(3, "find", DISK, "-name", "*.nbi"))
    with under_way([1, 2, 3], folder, "--set=output.checkpoint_minutes=0") as job:
        # The ranks' messages do cross the link: every step has several.
        steps, packets = len(read_columns(folder)["step"]), packets_received(3)
        wait_for_rows(job, folder, steps + 12)
        assert packets_received(3) - packets > 100
        assert kill_ranks(3, folder) == 1
        assert job.wait(60) != 0
    assert finish(on(3, "find", DISK, "-name", "*.nbi"))

    end = round(read_columns(folder)["time"][-1] + 0.1, 2)
    # Rank 0 is on another host now, so it must see for itself that the first job has died.
    report = finish(landau_on([2, 1], "resume", folder, f"--set=time.end={end}"))
    assert "on 2 ranks" in report and "t = 0 to" not in report
    assert_same_columns(read_columns(folder), uninterrupted(end), 1e-12)


def test_a_folder_that_only_the_first_host_sees_serves_for_output(shared):
    folder = DISK / "run"
    finish(landau_on([1, 2], "run", *CASE, "--set=time.end=0.03", "--out", folder))
    finish(on(2, "test", "!", "-e", folder))
    finish(landau_on([1, 2], "resume", folder, "--set=time.end=0.06"))
    assert_same_columns(read_columns(folder), uninterrupted(0.06), 1e-12)


def test_a_data_file_that_only_the_first_host_sees_is_refused_with_the_cause(shared):
    with h5py.File(DISK / "v.h5", "w") as file:
        file["v"] = np.ones((9, 2))
    initial = f'--set=species.plasma.initial={{kind="particles", file="{DISK}/v.h5"}}'
    refusal = finish(landau_on([1, 2], "run", *CASE, initial, "--out", shared), status=2)
    assert refusal.count("v.h5: no such file on host2, the host of rank 1") == 1


def test_a_second_job_is_refused_where_each_host_has_its_own_locks(shared):
    (shared / ".lock").touch()
    finish(on(2, "touch", DISK / "lock"))
    finish(on(2, "mount", "--bind", DISK / "lock", shared / ".lock"))
    with under_way([1], shared) as job:
        refusal = finish(landau_on([2], "resume", shared, "--wall-time=0:01"), status=2)
        assert "another job is writing" in refusal and "on host1" in refusal
        assert job.poll() is None
