"""The Fourier spectral method, as a reference for the particle method. One process."""

from landau_mpi.solvers.spectral.interpolation import interpolate
from landau_mpi.solvers.spectral.operator import SpectralOperator

__all__ = ["SpectralOperator", "interpolate"]
