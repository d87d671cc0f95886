"""Measure speed and memory, as ratios within one run. Use an otherwise idle machine.

    python tools/benchmark table          the table of docs/performance.md
    python tools/benchmark [--quick] [SECTION ...]
    python tools/benchmark everyday --problem hot-ions --problem "*-bulk"
    python tools/benchmark side-by-side precision memory --other ../older-checkout
    python tools/benchmark peers --warpx ~/warpx/bin/warpx.1d

    precision            draws the error against the time of whole runs, for each scheme
    crossover            draws the time of a step against the particles, for each pair sum
    peers                draws the carbon beam's error against the time, here and in WarpX
    roofline             sets the main kernels against the core's peak and its memory's bandwidth
    collectives, traffic count the messages and bytes of a step, on up to 64 ranks
    largest              runs 10^7 particles
    checkpoint, tables   time a checkpoint, and the reading of a particle table
    side-by-side         compares the everyday problems and a step with another version's

Figures and reference runs go into runs/benchmark. It needs a C compiler, and mpiexec on the PATH.
With --quick, tiny problems only show that every section works: their figures mean nothing.
"""

import argparse
import re
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

import cells
import checkpoint
import everyday
import integrators
import peers
import precision
import ranks
import roofline
import scaling
import scans
import speed
import splines
import tables
from llvmlite.binding import get_host_cpu_name
from yardstick import figure, sized

from landau_mpi.parallel.threads import single_threaded


def printed(measure, size):
    return lambda: print(
        *(f"{name}: {value:.3g}" for name, value in measure(size).items()), sep="\n"
    )


def side_by_side():
    if not options.other:
        print("skipped: it needs --other CHECKOUT")
        return
    everyday.side_by_side(options.problem, options.other)
    speed.side_by_side(options.other)


def table():
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print("| figure | value |\n|---|---|")
    figure("the processor", f"{processor[1] if processor else '?'} ({get_host_cpu_name()})")
    for section in IN_TABLE:
        SECTIONS[section]()
    peers.carbon_beam(options.warpx, is_brief=True)


# These print their results by `figure`.
IN_TABLE = ["everyday", "splines", "kernels", "step", "growth", "cells", "efficiency", "memory"]
IN_TABLE += ["scan"]
SECTIONS = {
    "table": table,
    "everyday": lambda: everyday.problems(options.problem),
    "splines": lambda: (splines.everyday(), splines.tails_and_edges()),
    "peers": lambda: peers.carbon_beam(options.warpx),
    "precision": lambda: precision.work_and_precision(options.other),
    "kernels": speed.kernels,
    "roofline": roofline.main_kernels,
    "step": speed.whole_steps,
    "side-by-side": side_by_side,
    "growth": speed.growth,
    "crossover": speed.crossover,
    "largest": ranks.largest,
    "efficiency": lambda: ranks.efficiency(options.problem),
    "memory": lambda: ranks.memory(options.other),
    "scan": scans.conductivities,
    "collectives": ranks.collectives,
    "traffic": ranks.traffic,
    "scaling": lambda: scaling.modelled(options.ranks),
    "integrators": integrators.compare,
    "cells": cells.steps,
    "checkpoint": printed(checkpoint.measure, sized(10_000_000, 10_000)),
    "tables": printed(tables.measure, sized(100_000, 200)),
}

parser = argparse.ArgumentParser(
    prog="tools/benchmark",
    description=__doc__,
    formatter_class=argparse.RawDescriptionHelpFormatter,
    allow_abbrev=False,
)
parser.add_argument("--quick", action="store_true", help="only check that the sections run")
parser.add_argument("--other", metavar="CHECKOUT", help="another version, to compare with")
parser.add_argument("--warpx", metavar="PROGRAM", default="warpx.1d", help="WarpX's 1D program")
parser.add_argument("--problem", action="append", help="a pattern for " + ", ".join(everyday.NAMES))
parser.add_argument("--ranks", action="append", type=int, help="a count for scaling")
parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
options = parser.parse_intermixed_args()
if set(options.sections) - set(SECTIONS):
    parser.error(f"choose sections from {', '.join(SECTIONS)}")
if not all(map(everyday.matching, options.problem or ())):
    parser.error(f"choose problems from {', '.join(everyday.NAMES)}")
if options.other and not Path(options.other, "landau_mpi/__init__.py").is_file():
    parser.error(f"{options.other} is not a checkout: it has no landau_mpi/__init__.py")
for section in options.sections or [name for name in SECTIONS if name not in IN_TABLE]:
    print(f"\n== {section}", flush=True)
    with single_threaded():
        SECTIONS[section]()
