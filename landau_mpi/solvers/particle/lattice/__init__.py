"""A species' particles, and the frame in which their lattice is regular."""
