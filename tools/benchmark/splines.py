"""The axisymmetric solver's times, and their ratios to the particle solver's."""

import statistics

from everyday_problems import PROBLEMS
from references.splines import RATE, SPEED
from scipy.constants import e, m_e
from yardstick import QUICK, figure, warm_up, whole_run

from landau_mpi import Case


def timed(case):
    if QUICK:
        case = case.with_values({"time.end": 1e-6 * case.time.end, "grid.resolution": 1.0})
    warm_up(case)
    return whole_run(case)[0]


def everyday():
    def seconds(name, solver):
        return timed(Case.from_tables(PROBLEMS[name].tables, {"method.solver": solver}))

    ours = {name: seconds(name, "axisymmetric") for name in PROBLEMS}
    mean = statistics.geometric_mean(ours.values())
    span = f"{min(ours.values()):.2f} to {max(ours.values()):.2f} s"
    figure("the seven everyday problems on splines", f"{span}; {mean:.2f} s in the geometric mean")
    names = list(PROBLEMS)[: 1 if QUICK else None]
    ratio = statistics.geometric_mean(seconds(name, "particle") / ours[name] for name in names)
    figure("the same on particles", f"{ratio:.0f} times as long, in the geometric mean")


def tails_and_edges():
    def trace(field, edge):
        keys = {"species.trace.loss_rate": None, "species.trace.lost_where": edge}
        return Case.load("runaway", keys | {"field.electric": [0, 0, field]})

    cases = {
        "`spitzer`": Case.load("spitzer"),
        "a Dreicer rate at E/E_D = 0.04": trace(0.04 * m_e * SPEED * RATE / e, f"v - {10 * SPEED}"),
        "a mirror's time at eφ/T = 3": trace(0, f"vz^2 - 9 * (vx^2 + vy^2) - {6 * SPEED**2}"),
        "`carbon-beam`": Case.load("carbon-beam", {"method.solver": "axisymmetric"}),
    }
    for what, case in cases.items():
        figure(f"{what} on splines", f"{timed(case):.2f} s")
