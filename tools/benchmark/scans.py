"""A scan of conductivities against the time that solving them takes, on one rank and on two."""

import tempfile
import time
from pathlib import Path

import numpy as np
from yardstick import ALONE, figure, sized, warm_up

from jobs import job, serve
from landau_mpi import Case, Simulation, scan

KEY = "species.electrons.initial.temperature+species.protons.initial.temperature"
TEMPERATURES = np.linspace(50, 150, sized(100, 2))
CHANGES = sized({}, {"time.end": 1e-10})


def conductivities():
    solving, solving_cpu = job(_solve)
    with tempfile.TemporaryDirectory() as folder:
        (one,), two = (job(_scan, f"{folder}/{ranks}", ranks=ranks) for ranks in (1, 2))
    figure(
        f"a scan of {len(TEMPERATURES)} `spitzer` cases, with its checks and files",
        f"{one['wall']:.0f} s, {one['wall'] / solving:.2f} of their solving times; "
        f"{one['cpu'] / solving_cpu:.2f} by CPU time",
    )
    # The mean, since a rank whose core is busy with other work takes fewer cases.
    wall, cpu = two[0]["wall"] / one["wall"], np.mean([rank["cpu"] for rank in two]) / one["cpu"]
    idle = " and ".join(f"{rank['idle']:.0%}" for rank in two)
    figure(
        "that scan on two ranks",
        f"{wall:.2f} of one rank's time; {cpu:.2f} by CPU time; they idle for {idle}",
    )


def _solve(world):
    """Without files or the snapshots that steps would land on, and with the kernels loaded."""
    bare = CHANGES | {"output.snapshot_interval": 1}
    cases = [Case.load("spitzer", bare | dict.fromkeys(KEY.split("+"), t)) for t in TEMPERATURES]
    warm_up(cases[0])
    before = _clocks()
    for case in cases:
        Simulation(case, ALONE).run()
    return (_clocks() - before)[:2].tolist()


def _scan(world, out):
    before = _clocks()
    results = scan("spitzer", {KEY: TEMPERATURES}, out, overrides=CHANGES, comm=world)
    wall, cpu, awake = _clocks() - before
    assert (results["status"] == "finished").all()
    return world.gather_all({"wall": wall, "cpu": cpu, "idle": 1 - awake / wall})


def _clocks():
    """The last is the time in which this thread ran or waited for a core."""
    running, queueing, _ = map(int, Path("/proc/thread-self/schedstat").read_text().split())
    return np.array([time.perf_counter(), time.process_time(), (running + queueing) / 1e9])


if __name__ == "__main__":
    serve(globals())
