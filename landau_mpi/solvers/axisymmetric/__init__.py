"""Plasmas with an axis of symmetry: Galerkin's method with splines in speed and pitch."""

from landau_mpi.solvers.axisymmetric.start import begin, refusals, restore

__all__ = ["begin", "refusals", "restore"]
