"""Kill a run at random instants, resume it each time, and compare it with an undisturbed one.

    python tools/kill_test.py [CASE] [--set KEY=VALUE ...] [--kills 100] [--ranks 1] [--seed 0]

CASE is a case file or a bundled name; without it, a small one is used. Only its checkpoint interval
is changed. A run that reaches its end is compared and begun again, until the kills are done.

The seed fixes what each SIGKILL aims at and its delay; the machine's timing does the rest. On
failure the folders are kept. Linux only.
"""

import argparse
import csv
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from landau_mpi.io.store.checkpoint import has_checkpoint, read_checkpoint
from landau_mpi.io.store.snapshot import list_snapshots
from landau_mpi.parallel import Ranks

CASE = """
dimension = 2
[collisions]
gamma = -3
strength = 0.0625
[grid]
cells = 24
half_width = 6.0
[species.plasma]
initial = {{ kind = "maxwellian", temperature = [1.0, 0.4] }}
[time]
end = {end}
step = 0.01
integrator = "heun"
[output]
snapshot_interval = 0.05
"""
STEPS_PER_KILL = 25
CHECKPOINT_SECONDS = 0.02
PATIENCE_SECONDS = 300
AIMS = ("checkpoint", "snapshot", "any instant", "checkpoint", "start-up")


class Run:
    """One output folder, and the command that starts or resumes it."""

    def __init__(self, case: list[str], folder: Path, ranks: int) -> None:
        self.folder = folder
        self.log = folder.with_suffix(".log")
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        mpiexec = shutil.which("mpiexec", path=path) or "mpiexec"
        self.command = [mpiexec, "-n", str(ranks)] if ranks > 1 else []
        self.command += [sys.executable, "-m", "landau_mpi", "run", *case]
        self.command += ["--out", str(folder), "--resume"]

    def start(self) -> subprocess.Popen[bytes]:
        with self.log.open("a") as log:
            return subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def finish(self) -> None:
        status = self.start().wait()
        last_words = "".join(self.log.read_text().splitlines()[-1:])
        require(status == 0, f"the run ended with status {status}: {last_words} (see {self.log})")

    def rows(self) -> list[dict[str, str]]:
        """The whole rows of the diagnostics."""
        path = self.folder / "diagnostics.csv"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return list(csv.DictReader(lines))

    def stamps(self, pattern: str) -> set[tuple[Path, int]]:
        """The files that match, with the times of their last change."""
        found = set()
        for path in self.folder.glob(pattern):
            with suppress(FileNotFoundError):
                found.add((path, path.stat().st_mtime_ns))
        return found


def require(condition: bool, failure: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {failure}")


def family(pid: int) -> list[int]:
    """A process and its descendants. Launchers put ranks in process groups of their own."""
    members = [pid]
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in listing.read_text().split():
                members += family(int(child))
    return members


def is_alive(pid: int) -> bool:
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def kill(victims: list[int]) -> None:
    for pid in reversed(victims):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def kill_once(run: Run, reference: Run, aim: str, generator: random.Random) -> str:
    """Start the run and kill all its processes. Returns what they were doing."""
    partials = {"checkpoint": "*.partial", "snapshot": "snapshots/*.partial"}
    last = reference.rows()[-1]
    run_seconds = float(last["wall_time"])
    step_seconds = run_seconds / max(int(last["step"]), 1)
    old = run.stamps("**/*")
    process = run.start()
    deadline = time.monotonic() + PATIENCE_SECONDS + 3 * run_seconds

    def wait_until(condition: Callable[[], object]) -> None:
        while not condition() and process.poll() is None:
            if time.monotonic() > deadline:
                kill(family(process.pid))
                require(False, f"the run hangs: see {run.log}")
            time.sleep(0.0002)

    # A start-up is hit as it begins to tidy the folder; otherwise the run first gets on a little.
    wait_until(lambda: run.stamps("*" if aim == "start-up" else "checkpoint.h5") - old)
    victims = family(process.pid)
    # Where steps are long, every part of one is to be hit.
    span = max(CHECKPOINT_SECONDS, step_seconds * (aim == "any instant"))
    time.sleep(generator.uniform(0, 2 * span))
    if aim in partials:
        wait_until(lambda: run.stamps(partials[aim]) - old)
        time.sleep(generator.uniform(0, 0.004))
    ended_first = process.poll() is not None
    if not ended_first:
        kill(victims)
    process.wait()
    while any(map(is_alive, victims)):
        time.sleep(0.01)

    if ended_first:
        require(process.returncode == 0, f"status {process.returncode}: see {run.log}")
        return "finished"
    writing = [name for name, pattern in partials.items() if run.stamps(pattern) - old]
    return f"writing a {writing[0]}" if writing else "elsewhere"


def check_loss(run: Run, reference: Run, saved_before: int) -> int:
    """Check that a kill cost at most one checkpoint interval. Returns the step that is saved."""

    def allow_only_a_rename(warning: str) -> None:
        require("is missing" in warning, warning)

    saved = -1
    if has_checkpoint(run.folder):
        saved = read_checkpoint(Ranks(), run.folder, allow_only_a_rename).state["clock"]["step"]
    require(saved >= saved_before, f"the checkpoint went back from step {saved_before} to {saved}")
    rows = run.rows()
    due = sum(int(row["step"]) <= saved for row in reference.rows())
    require(due <= len(rows), f"the rows up to the checkpoint of step {saved} are not all there")
    # Every lost step but the last was finished without a checkpoint falling due.
    times = [float(row["wall_time"]) for row in rows[max(due, 1) : -1]]
    lost = times[-1] - times[0] if times else 0
    require(lost <= CHECKPOINT_SECONDS, f"{lost} s of work after step {saved} were lost")
    return saved


def compare(run: Run, reference: Run) -> None:
    def diagnostics(run: Run) -> list[dict[str, str]]:
        return [row | {"wall_time": ""} for row in run.rows()]

    def snapshots(run: Run) -> dict[str, bytes]:
        return {path.name: path.read_bytes() for path in (run.folder / "snapshots").iterdir()}

    def particles(run: Run) -> dict[str, bytes]:
        checkpoint = read_checkpoint(Ranks(), run.folder, lambda warning: require(False, warning))
        return {name: array.tobytes() for name, array in checkpoint.arrays.items()}

    for output in (diagnostics, snapshots, particles):
        expected = output(reference)
        require(bool(expected), f"the undisturbed run has no {output.__name__}")
        require(output(run) == expected, f"the {output.__name__} in {run.folder} differ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", nargs="?", metavar="CASE")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    scratch = Path(tempfile.mkdtemp(prefix="landau-kills-"))
    if options.case is None:
        options.case = scratch / "case.toml"
        options.case.write_text(CASE.format(end=STEPS_PER_KILL * min(options.kills, 20) / 100))
    settings = [*options.set, f"output.checkpoint_minutes={CHECKPOINT_SECONDS / 60}"]
    case = [str(options.case), *(f"--set={setting}" for setting in settings)]
    reference = Run(case, scratch / "undisturbed", options.ranks)
    reference.finish()
    steps = reference.rows()[-1]["step"]

    generator = random.Random(options.seed)
    kills: Counter[str] = Counter()
    runs, missed, resumed_from = 0, 0, set()
    while kills.total() < options.kills:
        runs += 1
        run = Run(case, scratch / f"killed-{runs}", options.ranks)
        saved, kills_before = -1, kills.total()
        while kills.total() < options.kills:
            outcome = kill_once(run, reference, AIMS[kills.total() % len(AIMS)], generator)
            if outcome == "finished":
                break
            kills[outcome] += 1
            saved = check_loss(run, reference, saved)
            resumed_from.add(saved)
        run.finish()
        compare(run, reference)
        missed = 0 if kills.total() > kills_before else missed + 1
        require(missed < 5, "the case ends before it can be killed: raise time.end")
        shutil.rmtree(run.folder)

    print(f"{kills.total()} kills in {runs} run(s) of {steps} steps on {options.ranks} rank(s):")
    for outcome, count in sorted(kills.items()):
        print(f"{count:5} {outcome}")
    print(f"The runs went on from {len(resumed_from)} different steps.")
    print(
        f"None lost more than a checkpoint interval. The diagnostics, the particles and "
        f"{len(list_snapshots(reference.folder))} snapshots are the undisturbed run's, bit for bit."
    )
    shutil.rmtree(scratch)


if __name__ == "__main__":
    main()
