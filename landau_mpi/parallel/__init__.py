"""Everything that crosses ranks. No other package imports mpi4py."""

from landau_mpi.parallel.ranks import Ranks, even_share
from landau_mpi.parallel.world import ranks_of

__all__ = ["Ranks", "even_share", "ranks_of"]
