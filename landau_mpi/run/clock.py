"""Simulated time: where steps land, and when output is due."""

import math
from dataclasses import dataclass

from landau_mpi.case import Case
from landau_mpi.problem.timeline import Timeline

# Times closer than this share of a step or an interval are the same time.
_SLACK = 1e-9


@dataclass
class Clock:
    """`dt` is the step that led here, and `wall_time` counts over all jobs of the run."""

    time: float
    step: int = 0
    dt: float = 0.0
    wall_time: float = 0.0
    is_settled: bool = False

    def next_stop(self, case: Case, timeline: Timeline, land_on_snapshots: bool) -> float:
        """The time that the next step may not pass."""
        interval, end = case.output.snapshot_interval, case.time.end
        if end == "steady":
            return math.inf
        assert interval is not None
        snapshot = case.time.start + (_intervals(case, self.time) + 1) * interval
        stop = snapshot if land_on_snapshots and snapshot < end - _SLACK * interval else end
        change = timeline.next_stop(self.time)
        return change if change < stop - timeline.beside else stop

    def tick(self, case: Case, dt: float, stop: float) -> None:
        """Go on by dt, snapped to a stop or a multiple of the step, so no round-off builds up."""
        time, start, step = self.time + dt, case.time.start, case.time.step or dt
        marks = [stop]
        if dt == step:
            marks.append(start + step * round((time - start) / step))
        slack = _SLACK * dt + 4 * math.ulp(time)
        self.time = next((mark for mark in marks if abs(mark - time) <= slack), time)
        self.step, self.dt = self.step + 1, dt
        self.is_settled = math.isinf(stop)

    def is_at_end(self, case: Case) -> bool:
        return self.is_settled if case.time.end == "steady" else self.time >= case.time.end

    def row_is_due(self, case: Case) -> bool:
        return self.step % case.output.diagnostics_every == 0 or self.is_at_end(case)

    def snapshot_is_due(self, case: Case) -> bool:
        passed = _intervals(case, self.time) > _intervals(case, self.time - self.dt)
        return passed or self.step == 0 or self.is_at_end(case)


def _intervals(case: Case, time: float) -> int:
    assert case.output.snapshot_interval is not None
    return math.floor((time - case.time.start) / case.output.snapshot_interval + _SLACK)
