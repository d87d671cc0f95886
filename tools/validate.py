"""The package against every outside reference, as the table of docs/validation.md.

    python tools/validate.py                      every row
    python tools/validate.py quick                the rows that take seconds
    python tools/validate.py runaway "conductivity*" --set grid.resolution=0.4

The table goes to standard output, and the cost of each row to standard error. The exit status is 1
if a value is out of its bound.
"""

import argparse
import sys
import time
import tomllib
from fnmatch import fnmatchcase

from references import CHECKS
from references.check import HEADER, finished

from landau_mpi.jit import compilation


def names_for(word):
    if word == "quick":
        return [name for name, check in CHECKS.items() if not check.slow]
    return [name for name in CHECKS if fnmatchcase(name, word)]


def report(name, overrides):
    """Print a check's lines, and return whether all are within their bounds."""
    runs = []

    def run(source, settings=None, out=None):
        runs.append(finished(source, (settings or {}) | overrides, out).diagnostics)
        return runs[-1]

    began = time.perf_counter() - compilation.seconds
    values = list(CHECKS[name].measure(run))
    seconds = time.perf_counter() - compilation.seconds - began
    print(*(value.line(name) for value in values), sep="\n", flush=True)
    print(
        f"    {name}: {seconds:.1f} s, {sum(c['evaluations'][-1] for c in runs)} evaluations, "
        f"up to {max((c['particles'].max() for c in runs), default=0)} particles",
        file=sys.stderr,
    )
    return all(value.holds for value in values)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__.splitlines()[0], epilog="rows: " + " ".join(CHECKS)
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help='a name, a pattern, or "quick"')
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    for word in arguments.rows:
        if not names_for(word):
            parser.error(f"no row is named {word}; choose from {', '.join(CHECKS)}")
    settings = (text.partition("=") for text in arguments.set)
    overrides = {key: tomllib.loads(f"x = {value}")["x"] for key, _, value in settings}
    names = dict.fromkeys(name for word in arguments.rows or "*" for name in names_for(word))
    print(HEADER)
    missed = [name for name in names if not report(name, overrides)]
    sys.exit(f"out of bounds: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
