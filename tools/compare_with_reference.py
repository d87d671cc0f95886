"""The particle solver, on its defaults, against the isotropic reference.

    python tools/compare_with_reference.py thermal fast driven     the everyday problems
    python tools/compare_with_reference.py thermal-sweep --count 30
    python tools/compare_with_reference.py alphas --maxwellian-bulk --set grid.resolution=0.4
    python tools/compare_with_reference.py fast-sweep --set 'method.solver="axisymmetric"'

Each line has the largest relative error of any temperature at 0.1, 0.3 and 1 times the end, what
the run cost, and what it warned of.
"""

import argparse
import time
import tomllib
import warnings

import everyday_problems as everyday
import numpy as np
from references.sweeps import CLASSICAL, temperature_errors, with_maxwellian_bulk

from landau_mpi import Case, LandauWarning, Simulation
from landau_mpi.jit import compilation

GROUPS = {"thermal": everyday.THERMAL, "fast": everyday.FAST, "driven": everyday.DRIVEN}
SWEEPS = {"thermal-sweep": everyday.thermal_sweep, "fast-sweep": everyday.fast_sweep}


def errors_of(tables, overrides=None):
    """Each temperature's relative errors at the three times, the columns and the doubts."""
    case = Case.from_tables(tables, CLASSICAL | (overrides or {}))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LandauWarning)
        columns = Simulation(case).run().diagnostics
    errors = temperature_errors(tables, columns)
    return errors, columns, [str(w.message) for w in caught if "under-resolved" in str(w.message)]


def cases_of(word, count, seed):
    if word in SWEEPS:
        return {f"{word} {k}": case for k, case in enumerate(SWEEPS[word](count, seed))}
    problems = GROUPS.get(word) or {word: everyday.PROBLEMS[word]}
    return {name: problem.tables for name, problem in problems.items()}


def report(label, tables, overrides):
    began, compiled = time.process_time(), compilation.seconds
    errors, columns, doubts = errors_of(tables, overrides)
    seconds = time.process_time() - began - (compilation.seconds - compiled)
    worst = max(errors, key=lambda name: np.abs(errors[name]).max())
    print(
        f"{label}: {np.abs(errors[worst]).max():.3%} ({worst} among {', '.join(errors)}); up to "
        f"{columns['particles'].max()} particles, {columns['evaluations'][-1]} evaluations, "
        f"{columns['remaps'][-1]} remaps, {seconds:.0f} s",
        *doubts,
        sep="\n    ",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="+", choices=[*GROUPS, *SWEEPS, *everyday.PROBLEMS])
    parser.add_argument("--count", type=int, default=30, help="the cases of a sweep")
    parser.add_argument("--first", type=int, default=0, help="the first of them to run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--maxwellian-bulk", action="store_true")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    settings = (text.partition("=") for text in arguments.set)
    overrides = {key: tomllib.loads(f"x = {value}")["x"] for key, _, value in settings}
    for word in arguments.problems:
        cases = list(cases_of(word, arguments.count, arguments.seed).items())
        for label, tables in cases[arguments.first :]:
            bulk = with_maxwellian_bulk(tables) if arguments.maxwellian_bulk else {}
            report(label, tables, bulk | overrides)


if __name__ == "__main__":
    main()
