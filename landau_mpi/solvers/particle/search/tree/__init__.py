"""The machinery of the treecode, whatever its kernel. See docs/treecode.md."""

from landau_mpi.solvers.particle.search.tree.plan import Plan
from landau_mpi.solvers.particle.search.tree.settings import TreeSettings
from landau_mpi.solvers.particle.search.tree.topology import build_tree
from landau_mpi.solvers.particle.search.tree.walk import Rule

__all__ = ["Plan", "Rule", "TreeSettings", "build_tree"]
