"""The Fourier spectral method, as a reference for the particle method.

The products D∇f and b f are formed on a grid 3/2 times as fine, which removes aliasing. Modes with
k > π/h, in the corners of their cube, are differentiated as if k were π/h: they are negligible once
f is resolved, and would otherwise shorten the step by a factor of d.
"""

from landau_mpi.solvers.spectral.start import begin, refusals, restore

__all__ = ["begin", "refusals", "restore"]
