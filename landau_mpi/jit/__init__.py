"""Compiled kernels: the numba settings, the cache, and explicit vector arithmetic."""

from landau_mpi.jit.cache import compilation
from landau_mpi.jit.compiler import inlined, kernel

__all__ = ["compilation", "inlined", "kernel"]
