"""The command line: the only place that prints."""

from landau_mpi.cli.entry import main

__all__ = ["main"]
