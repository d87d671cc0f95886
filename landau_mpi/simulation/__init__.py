"""Running a case: the time loop, and the solvers that it drives."""

from landau_mpi.simulation.collision_step import collide
from landau_mpi.simulation.simulation import Result, Simulation

__all__ = ["Result", "Simulation", "collide"]
