"""Guided binary collisions: random pairs, with angles amended to take out most of the noise."""

from landau_mpi.cells.binary.threads import collide_in_pairs

__all__ = ["collide_in_pairs"]
