"""Readers of users' initial data: particles, and distributions on a grid."""

from landau_mpi.io.readers.gridded import Gridded, read_gridded
from landau_mpi.io.readers.particles import read_particles

__all__ = ["Gridded", "read_gridded", "read_particles"]
