"""Running a case: the time loop, and its records."""

from landau_mpi.run.results import load_run
from landau_mpi.run.simulation import Result, Simulation

__all__ = ["Result", "Simulation", "load_run"]
