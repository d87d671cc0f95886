"""The commands and their flags."""

import argparse
import re
import tomllib
from pathlib import Path
from typing import Any, NoReturn

from landau_mpi.errors import InputError
from landau_mpi.version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="landau-mpi",
        description="Solve the homogeneous Landau equation. With no command, run the case bkw2d.",
        epilog="Exit status: 0 finished; 1 failed; 2 bad input; 75 stopped with a checkpoint.",
    )
    parser.add_argument("--version", action="version", version=f"landau_mpi {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    run = commands.add_parser("run", help="run a case")
    _add_case(run, "runs/<case name>")
    start = run.add_mutually_exclusive_group()
    start.add_argument("--overwrite", action="store_true", help="replace a run that DIR holds")
    start.add_argument("--resume", action="store_true", help="go on if DIR has a checkpoint")
    run.add_argument("--dry-run", action="store_true", help="check the case and describe the run")

    resume = commands.add_parser("resume", help="go on from a checkpoint")
    resume.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")

    converge = commands.add_parser("converge", help="measure errors and orders of convergence")
    _add_case(converge, "runs/<case name>-convergence")
    knob = converge.add_mutually_exclusive_group(required=True)
    knob.add_argument("--cells", type=_counts, metavar="N,N,…", help="values of grid.cells")
    knob.add_argument(
        "--resolution", type=_numbers, metavar="R,R,…", help="values of grid.resolution"
    )
    converge.add_argument(
        "--reference",
        choices=["auto", "exact", "axisymmetric", "spectral", "finest"],
        default="auto",
        help="what to compare with (default: the first of these that applies)",
    )
    converge.add_argument(
        "--modes", type=int, help="of the spectral reference (128 in 2D, 64 in 3D)"
    )
    converge.add_argument("--overwrite", action="store_true", help="do not reuse finished runs")

    scan = commands.add_parser("scan", help="run a case at every combination of some values")
    _add_case(scan, "runs/<case name>-scan")
    scan.add_argument(
        "--vary",
        type=_variation,
        action="append",
        required=True,
        metavar="KEY=A,B,…",
        help="a key and its values, as in field.electric.2=0.1,0.2,0.4",
    )
    scan.add_argument("--overwrite", action="store_true", help="replace a scan that DIR holds")

    for command in (run, resume, converge, scan):
        command.add_argument(
            "--set",
            type=_setting,
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="change a key of the case, as in grid.cells=80",
        )
        command.add_argument(
            "--wall-time",
            type=parse_duration,
            metavar="HH:MM:SS",
            help="checkpoint and stop in time",
        )

    cases = commands.add_parser("cases", help="list the bundled cases, or print one")
    cases.add_argument("name", nargs="?", metavar="NAME")
    plot = commands.add_parser("plot", help="draw figures of a scan, a run or several runs")
    plot.add_argument("folders", type=Path, nargs="+", metavar="DIR", help="a run's folder")
    plot.add_argument(
        "--out", type=Path, help="for the PNG files (default: plots in the first DIR)"
    )
    plot.add_argument(
        "--columns",
        type=_split,
        metavar="A,B,…",
        help="of a scan (default: the main ones that change)",
    )
    doctor = commands.add_parser("doctor", help="check MPI, HDF5, the processor and a folder")
    doctor.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="the folder to try (default: .)"
    )
    return parser


def parse_duration(text: str) -> float:
    """Seconds from a time as SLURM writes it: [DAYS-]HH:MM:SS or MM:SS."""
    match = re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+(?:\.\d*)?)", text.strip())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 01:30:00")
    return sum(
        float(x or 0) * unit for x, unit in zip(match.groups(), (86400, 3600, 60, 1), strict=True)
    )


def _add_case(command: argparse.ArgumentParser, default_folder: str) -> None:
    command.add_argument("case", metavar="CASE", help="a TOML file or a bundled name")
    command.add_argument("--out", type=Path, metavar="DIR", help=f"default: {default_folder}")


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE, as in grid.cells=80")
    return key, _value(value)


def _variation(text: str) -> tuple[str, list[Any]]:
    key, equals, values = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"{text!r:.80} is not KEY=A,B,…, as in grid.cells=40,80")
    return key, [_value(part) for part in _split(values)]


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes, so vectors and formulas stay whole."""
    parts, depth = [""], 0
    for token in re.findall(r"""  "(?:\\.|[^"\\])*" | '[^']*' | .  """, text, re.VERBOSE | re.S):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    if depth:
        raise argparse.ArgumentTypeError(f"the brackets of {text!r:.80} do not match")
    if not all(part.strip() for part in parts):
        raise argparse.ArgumentTypeError(f"{text!r:.80} has an empty entry")
    return [part.strip() for part in parts]


def _value(value: str) -> Any:
    try:
        return tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        # TOML has no ".5" or "5.", but people do.
        is_number = re.fullmatch(r"[-+]?(\.\d+|\d+\.)([eE][-+]?\d+)?", value)
        return float(value) if is_number else value


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0.6,0.5,0.4") from None


def _counts(text: str) -> list[int]:
    if not re.fullmatch(r"\s*\d+(\s*,\s*\d+)*\s*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 40,60,80")
    return [int(part) for part in text.split(",")]
