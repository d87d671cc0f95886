"""A species' particles, and the frame in which their lattice is regular.

A uniform lattice is taken if it is small, or unless grading saves half of the nodes. A grading has
an error of its own, so it is gentle where that costs little. Only a stiff species, which stays near
a Maxwellian, takes the steepest at once after its first steps. Under a field that changes in time,
heavy partners always make a core, since the slow particles that they deflect take up the heat.
"""
