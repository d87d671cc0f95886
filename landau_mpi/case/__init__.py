"""Case files: their schema, their loading, and the start of a run that they describe."""

from landau_mpi.case.case import Case

__all__ = ["Case"]
