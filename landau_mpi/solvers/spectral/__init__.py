"""The Fourier spectral method, as a reference for the particle method."""

from landau_mpi.solvers.spectral.start import begin, refusals, restore

__all__ = ["begin", "refusals", "restore"]
