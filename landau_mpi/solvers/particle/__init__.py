"""The deterministic particle method of Carrillo, Hu, Wang and Wu.

docs/method.md has the method. Data pass through these modules:

`solver` is the `Solver`, and below it all values are scaled by powers of two. `split` makes a
species of each part that needs its own lattice, and `start` makes the first particles. `stepper`
holds the `state`, one vector of velocities, changes of weight, the moments of Maxwellians and
running totals.

An integrator in `stepping` advances that vector, and sees only a time and a `system`. That finds
the `score`, adds up the `terms` with their sums over `pairs`, gives the norm, restores the budget,
and says whether a step stands. Between steps, `upkeep` reviews the lattices and remaps.

Across ranks, particles are sorted by blocks of 8^d cells into equal shares, again every 25
evaluations; on up to four ranks, an own lattice is sorted by single cells. A rank holds the density
tiles that its particles reach, and those that several hold are summed on the lowest of them. A
remap deconvolves by planes, and then gives every rank the whole result. The scores
and pair sums of all species advance in lockstep, to share their collectives.
"""

from landau_mpi.solvers.particle.solver import begin, restore
from landau_mpi.solvers.particle.start.limits import refusals

__all__ = ["begin", "refusals", "restore"]
