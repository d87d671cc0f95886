"""A file's particles as they are, without a case to check them against."""

from landau_mpi.io.readers.particle_files import read_particle_file


def read_particles(ranks, path, dimension, species=None, iteration=None):
    """This rank's velocities (d, n), and its weights if the file has any."""
    columns = read_particle_file(ranks, path, dimension, species, iteration).columns
    return columns[:dimension], columns[dimension] if len(columns) > dimension else None
