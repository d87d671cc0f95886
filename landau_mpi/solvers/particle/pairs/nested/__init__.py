"""The pair sum on small nested meshes, for species in their own frames."""

from landau_mpi.solvers.particle.pairs.nested.levels import Nest
from landau_mpi.solvers.particle.pairs.nested.sum import NestedSum

__all__ = ["Nest", "NestedSum"]
