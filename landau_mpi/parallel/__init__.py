"""Everything that crosses ranks. No other package imports mpi4py."""

from landau_mpi.parallel.ranks import Ranks
from landau_mpi.parallel.world import ranks_of

__all__ = ["Ranks", "ranks_of"]
