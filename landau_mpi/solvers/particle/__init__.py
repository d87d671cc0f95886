"""The deterministic particle method of Carrillo, Hu, Wang and Wu."""

from landau_mpi.solvers.particle.solver import begin, restore
from landau_mpi.solvers.particle.start.limits import refusals

__all__ = ["begin", "refusals", "restore"]
