"""The everyday problems on their defaults: error, time and memory, each in a process of its own."""

from fnmatch import fnmatchcase

from everyday_problems import FAST, PROBLEMS
from references.driven import CONDUCTIVITY, normalised_conductivity
from references.everyday import maxwellian_bulk, worst_values
from yardstick import QUICK, c_unit, sized, warm_up, whole_run

from jobs import job, mebibytes, serve
from landau_mpi import Case
from landau_mpi.jit import compilation

BULK = "-maxwellian-bulk"
NAMES = [*PROBLEMS, *(name + BULK for name in FAST), "spitzer"]


def matching(pattern):
    return [name for name in NAMES if fnmatchcase(name, pattern)]


def problem_case(name):
    if name == "spitzer":
        return Case.load(name)
    plain = name.removesuffix(BULK)
    return Case.from_tables(PROBLEMS[plain].tables, maxwellian_bulk(plain) if name != plain else {})


def problems(patterns):
    names = [
        name for pattern in patterns or sized(["*"], ["hot-ions"]) for name in matching(pattern)
    ]
    units = [c_unit()]
    print("| problem | worst error | C-units | seconds | evaluations | most particles | peak MiB |")
    print("|---|---|---|---|---|---|---|")
    for name in dict.fromkeys(names):
        found = job(_measure, name)
        # The compiler's memory would count as the run's.
        if found["compiled"] and not QUICK:
            found = job(_measure, name)
        # A shared core changes its pace, so each problem is set against the units on either side.
        units.append(c_unit())
        unit = sum(units[-2:]) / 2
        print(
            f"| `{name}` | {found['error']:.2%} | {found['seconds'] / unit:.2f} | "
            f"{found['seconds']:.1f} | {found['evaluations']} | {found['particles']} | "
            f"{found['peak']:.0f} |",
            flush=True,
        )
    print(f"a C-unit was from {min(units):.3g} to {max(units):.3g} s")


def _measure(_world, name):
    case, compiled = problem_case(name), []
    if QUICK:
        case = case.with_values({"time.end": 1e-6 * case.time.end, "grid.resolution": 1.0})
    compilation.announce = lambda: compiled.append(True)
    warm_up(case)
    time, simulation = whole_run(case)
    columns = simulation.diagnostics
    return {
        "error": float(_error(name, columns)),
        "seconds": time,
        "evaluations": int(columns["evaluations"][-1]),
        "particles": int(columns["particles"].max()),
        "peak": mebibytes("VmHWM"),
        "compiled": bool(compiled),
    }


def _error(name, columns):
    if name == "spitzer":
        return abs(normalised_conductivity(columns)[-1] / CONDUCTIVITY[1] - 1)
    return max(abs(value.difference) for value in worst_values(name.removesuffix(BULK), columns))


if __name__ == "__main__":
    serve(globals())
