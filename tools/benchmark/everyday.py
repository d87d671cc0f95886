"""The everyday problems on their defaults: time and memory, each in a process of its own."""

import os
import statistics
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase
from functools import partial

from any_version import run_seconds
from everyday_problems import FAST, PROBLEMS
from references.everyday import maxwellian_bulk
from yardstick import QUICK, c_unit, figure, sized, warm_up, whole_run

from jobs import job, mebibytes, serve
from landau_mpi import Case
from landau_mpi.jit import compilation

BULK = "-maxwellian-bulk"
NAMES = [*PROBLEMS, *(name + BULK for name in FAST), "spitzer"]


def matching(pattern):
    return [name for name in NAMES if fnmatchcase(name, pattern)]


def problem_case(name):
    plain, settings = name.removesuffix(BULK), {"method.solver": "particle"}
    if name == "spitzer":
        return Case.load(name, settings)
    bulk = maxwellian_bulk(plain) if name != plain else {}
    return Case.from_tables(PROBLEMS[plain].tables, settings | bulk)


def chosen(patterns):
    patterns = patterns or sized(["*"], ["hot-ions"])
    return dict.fromkeys(name for pattern in patterns for name in matching(pattern))


def problems(patterns):
    units = [c_unit()]
    for name in chosen(patterns):
        found = job(_measure, name)
        # The compiler's memory would count as the run's.
        if found["compiled"] and not QUICK:
            found = job(_measure, name)
        # A shared core changes its pace, so each problem is set against the units on either side.
        units.append(c_unit())
        figure(
            f"`{name}` on particles",
            f"{found['seconds']:.1f} s, or {found['seconds'] / (sum(units[-2:]) / 2):.2f} C-units; "
            f"{found['evaluations']} evaluations of up to {found['particles']:,} particles; "
            f"{found['peak']:.0f} MiB",
        )


def side_by_side(patterns, other):
    """Both versions run at once on one core, and so at the same pace."""
    cores, ratios = os.sched_getaffinity(0), []
    os.sched_setaffinity(0, [min(cores)])
    for name in chosen(patterns):
        timed = partial(job, run_seconds, problem_case(name).tables())
        compiled = [True]
        while any(compiled):
            with ThreadPoolExecutor() as pool:
                found = pool.map(lambda root, timed=timed: timed(checkout=root), (None, other))
            (ours, theirs), compiled = zip(*found, strict=True)
        ratios.append(ours / theirs)
        figure(f"`{name}`, against {other}", f"{ours:.1f} s: {ours / theirs:.2f} times as long")
    os.sched_setaffinity(0, cores)
    figure("their geometric mean", f"{statistics.geometric_mean(ratios):.2f}")


def _measure(_world, name):
    case, compiled = problem_case(name), []
    if QUICK:
        case = case.with_values({"time.end": 1e-6 * case.time.end, "grid.resolution": 1.0})
    compilation.announce = lambda: compiled.append(True)
    warm_up(case)
    time, simulation = whole_run(case)
    columns = simulation.diagnostics
    return {
        "seconds": time,
        "evaluations": int(columns["evaluations"][-1]),
        "particles": int(columns["particles"].max()),
        "peak": mebibytes("VmHWM"),
        "compiled": bool(compiled),
    }


if __name__ == "__main__":
    serve(globals())
