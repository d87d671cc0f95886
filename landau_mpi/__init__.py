"""A deterministic particle solver for the homogeneous Landau equation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from landau_mpi.errors import InputError, LandauError, LandauWarning, RunError
from landau_mpi.version import __version__

if TYPE_CHECKING:
    from landau_mpi.case import Case
    from landau_mpi.cells import collide
    from landau_mpi.run import Result, Simulation, load_run
    from landau_mpi.run.scans import load_scan, scan

__all__ = [
    "Case",
    "InputError",
    "LandauError",
    "LandauWarning",
    "Result",
    "RunError",
    "Simulation",
    "__version__",
    "collide",
    "load_run",
    "load_scan",
    "scan",
]
_HOMES = {"Case": "case", "collide": "cells", "load_scan": "run.scans", "scan": "run.scans"}


def __getattr__(name: str) -> Any:
    """Import the solver on first use, so that `--help` does not wait for numba."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        module = import_module(f"{__name__}.{_HOMES.get(name, 'run')}")
    except AttributeError as error:
        # Python would take it to mean that the name does not exist, and hide the cause.
        raise ImportError(f"{__name__} failed to load: {error}") from error
    return getattr(module, name)
