"""The machinery of the treecode, whatever its kernel. See docs/treecode.md.

Every rank holds the boxes and counts of all nodes. A first walk counts the work of each patch, and
consecutive patches of equal work go to each rank. It fetches the moments and particles that its own
walk lists, computes without further messages, and sends the results home. A leaf is never divided
among ranks, so identical particles all go to one, and a rank whose leaf encloses a much narrower
species fetches all of that species.
"""

from landau_mpi.solvers.particle.search.tree.plan import Plan
from landau_mpi.solvers.particle.search.tree.settings import TreeSettings
from landau_mpi.solvers.particle.search.tree.topology import build_tree
from landau_mpi.solvers.particle.search.tree.walk import Rule

__all__ = ["Plan", "Rule", "TreeSettings", "build_tree"]
