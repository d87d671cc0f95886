"""`scan`: a case at every combination of some keys' values."""

import math
import time
from argparse import Namespace
from contextlib import closing
from pathlib import Path

from landau_mpi.cli.console import Console, command_for, format_seconds
from landau_mpi.cli.progress import shown_progress
from landau_mpi.cli.running import announce_compiling
from landau_mpi.cli.stopping import StoppedEarly
from landau_mpi.errors import RunError
from landau_mpi.io.store.folder import RUNS
from landau_mpi.io.store.scan_folder import TABLE_FILE
from landau_mpi.parallel import Ranks
from landau_mpi.run.scans import Scan
from landau_mpi.run.scans.combinations import MOST_CASES, require_distinct

_MOST_FAILURES_SHOWN = 5
_SLOW_TO_CHECK = 200  # cases on a rank, which take some seconds


class _Gauge:
    """Cases that have ended. The time left is judged by those of this job."""

    def __init__(self, whole: Scan) -> None:
        self._total, self._began = len(whole.cases), time.monotonic()
        self._first = self.ended = len(whole.having("finished"))
        self.failed = 0

    @property
    def share(self) -> float:
        return self.ended / self._total

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def describe(self) -> str:
        done, to_do = self.ended - self._first, self._total - self.ended
        left = format_seconds(self.elapsed * to_do / done) if done else "?"
        failed = f", {self.failed} failed" * bool(self.failed)
        return f"{self.ended} of {self._total} cases{failed}, {left} left"


def scan(ranks: Ranks, console: Console, arguments: Namespace) -> None:
    name, vary, stopper = Path(arguments.case).stem, dict(arguments.vary), arguments.stopper
    folder = arguments.out or RUNS / f"{name}-scan"
    require_distinct((key for key, _ in arguments.vary), {})
    announce_compiling(console)
    stopper.share_deadline(ranks)
    if _SLOW_TO_CHECK * ranks.size < (count := math.prod(map(len, vary.values()))) <= MOST_CASES:
        console.say(f"Checking {count:,} cases.")
    request = arguments.case, vary, folder, dict(arguments.set), arguments.overwrite
    with closing(Scan(*request, ranks)) as whole:
        gauge, total = _Gauge(whole), len(whole.cases)
        console.say(
            f"{name}: {total} case{'s' * (total > 1)} on {ranks.size} rank{'s' * (ranks.size > 1)}"
            + f", of which {gauge.ended} finished earlier" * bool(gauge.ended)
        )
        with stopper.guarding(), shown_progress(console, gauge) as show_progress:

            def after_case(index: int) -> None:
                outcome = whole.outcomes[index]
                gauge.ended += outcome.status != "unfinished"
                gauge.failed += outcome.status == "failed"
                if outcome.status == "failed" and gauge.failed <= _MOST_FAILURES_SHOWN:
                    console.warn(f"failed with {whole.cases.title(index)}: {outcome.error}")
                show_progress()

            whole.run(stopper, after_case)
    _conclude(console, whole, folder, stopper.reason)


def _conclude(console: Console, whole: Scan, folder: Path, reason: str) -> None:
    total, table = len(whole.cases), folder / TABLE_FILE
    if warned := [index for index, one in enumerate(whole.outcomes) if one.warnings]:
        first = f"{whole.cases.title(warned[0])}: {whole.outcomes[warned[0]].warnings[0]}"
        console.warn(f"{len(warned)} of the rows have warnings, the first with {first}")
    console.say(f"Finished {len(whole.having('finished'))} of {total} cases.")
    console.say(f"Files: {table}  (figures: {command_for('plot', folder)})")
    if whole.having("unfinished"):
        reason = next(filter(None, whole.ranks.gather_all(reason)))
        console.say(f"Stopped because {reason}. To go on, run it again without --overwrite.")
        raise StoppedEarly
    if failed := whole.having("failed"):
        raise RunError(f"{len(failed)} of {total} cases failed; their rows in {table} say why")
