"""Readers of users' initial data: particles, and distributions on a grid."""

from landau_mpi.io.readers.as_species import Wanted, read_species
from landau_mpi.io.readers.gridded import Gridded, read_gridded
from landau_mpi.io.readers.particle_files import stated_particle

__all__ = ["Gridded", "Wanted", "read_gridded", "read_species", "stated_particle"]
