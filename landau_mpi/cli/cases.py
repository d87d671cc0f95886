"""`cases`: the bundled cases."""

from argparse import Namespace

from landau_mpi.case.case import bundled_cases
from landau_mpi.cli.console import Console
from landau_mpi.errors import InputError, nearest
from landau_mpi.parallel import Ranks


def cases(_ranks: Ranks, console: Console, arguments: Namespace) -> None:
    bundled = bundled_cases()
    if arguments.name is None:
        console.table((name, text.splitlines()[0].lstrip("# ")) for name, text in bundled.items())
        console.say(
            "Run one with `landau-mpi run NAME`, or copy it: `landau-mpi cases NAME > my.toml`."
        )
    elif arguments.name in bundled:
        console.say(bundled[arguments.name].rstrip())
    else:
        raise InputError(
            f"there is no bundled case {arguments.name}: {nearest(arguments.name, bundled)}"
        )
