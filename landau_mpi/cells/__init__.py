"""The collision step of a host code."""

from landau_mpi.cells.collide import collide

__all__ = ["collide"]
