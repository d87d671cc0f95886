"""Error against wall time: the paper's scheme, the default, the fixed frame and spectral modes."""

import math
from itertools import pairwise

from any_version import times_and_errors
from plots import time_axis
from schemes import SCHEMES
from yardstick import FOLDER, c_seconds, sized

from jobs import job
from landau_mpi.io.plots.figures import panels, save

LADDER = sized([24, 30, 36, 44, 52, 60, 70], [12, 14])
CELLS = {
    "bkw2d": {"paper": [40, 80, 150], "default": [30, 60, 100], "spectral": [12, 16, 24]},
    "coulomb2d": {"paper": [40, 80, 120], "default": [40, 80, 120], "spectral": [24, 32, 48]},
    "rosenbluth": {
        "paper": [30, 40, 60],
        "default": [*LADDER, 84],
        "spectral": [16, 20, 24, 32],
        "fixed frame": LADDER,
    },
}
CELLS = sized(CELLS, {"rosenbluth": {"paper": [8], "default": LADDER, "spectral": [8]}})
# The references are at the paper's resolutions. `bkw2d` has an exact solution.
MODES = sized({"coulomb2d": 128, "rosenbluth": 64}, {"rosenbluth": 10})
WANTED_ERROR = 4e-3
OTHER = "the other checkout"


def work_and_precision(other):
    figure, (row,) = panels(1, len(CELLS))
    for panel, (name, by_scheme) in zip(row, CELLS.items(), strict=True):
        found = {scheme: _curve(name, scheme, counts) for scheme, counts in by_scheme.items()}
        for scheme, curve in found.items():
            panel.loglog(*zip(*curve, strict=True), "o-", label=scheme)
        panel.set(ylabel="relative L² error", title=name)
        time_axis(panel)
    figure.legend(handles=panel.lines, loc="outside lower center", ncols=len(found))
    print(save(figure, FOLDER / "precision.png"))
    if other:
        found[OTHER] = _curve("rosenbluth", "default", LADDER, other)
    _summarise(found)


def time_to_reach(curve, wanted):
    """Between the two runs about that error, on logarithmic axes; NaN if no run reaches it."""
    if curve[0][1] <= wanted:
        return curve[0][0]
    for (early, high), (late, low) in pairwise(curve):
        if low <= wanted:
            return early * (late / early) ** (math.log(high / wanted) / math.log(high / low))
    return math.nan


def _curve(name, scheme, counts, checkout=None):
    # The spectral solver is quickest at its own stable step.
    settings = SCHEMES[scheme] | ({"time.step": None} if scheme == "spectral" else {})
    # An older version may not read our checkpoints, so it makes its own reference.
    folder = str(FOLDER / f"{name}-reference{'-other' if checkout else ''}")
    curve = job(
        times_and_errors, name, settings, counts, MODES.get(name), folder, checkout=checkout
    )
    points = (f"n = {n}: {e:.1e} in {t:.2g} s" for n, (t, e) in zip(counts, curve, strict=True))
    print(f"{name}, {OTHER if checkout else scheme}:", *points, sep="  ", flush=True)
    return curve


def _summarise(found):
    reached = {scheme: time_to_reach(curve, WANTED_ERROR) for scheme, curve in found.items()}
    for scheme, time in reached.items():
        bends = any(b[0] < a[0] or b[1] > a[1] for a, b in pairwise(found[scheme]))
        when = "is not reached" if math.isnan(time) else f"takes {time:.2g} s"
        print(f"rosenbluth, {scheme}: {WANTED_ERROR:g} {when}" + "; the curve bends back" * bends)
    if not math.isnan(ratio := reached.get(OTHER, math.nan) / reached["default"]):
        print(f"the default is there {ratio:.1f} times sooner than in {OTHER}")
    cells = CELLS["rosenbluth"]["paper"][-1]
    soonest = time_to_reach(found["default"], found["paper"][-1][1])
    print(
        f"rosenbluth: the default has the paper's n = {cells} accuracy in {soonest:.2g} s, "
        f"{100 * c_seconds(cells**3) / soonest:.0f} times sooner than 100 plain C pair sums"
    )
