"""Guided binary collisions: random pairs, with angles amended to take out most of the noise.

A cell is paired off several times if that makes under 40 pairs. Of two unequal weights, the heavier
particle takes a 1 − cos θ that is smaller by their ratio. Between unequal masses, the part of the
energy transfer that adds up to zero over all pairings is left out of the goal, which removes most
of the pairing's own noise.

A step is as long as lets half of the pairs of a trial pairing have u over 0.03, and a quarter over
0.08. The slowest pairs would turn by more than a right angle, and stop there, which would cut the
exchange between electrons and ions by a share that falls only as Δt^⅔. So 1 − cos θ = min(u + c u³,
1), with the c that makes the exchange exact where f is smooth: 1.85 for Coulomb's law.
"""

from landau_mpi.cells.binary.threads import collide_in_pairs

__all__ = ["collide_in_pairs"]
