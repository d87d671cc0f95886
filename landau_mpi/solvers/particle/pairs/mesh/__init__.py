"""The pair sum as a convolution on a mesh, by FFT."""

from landau_mpi.solvers.particle.pairs.mesh.mesh import Mesh
from landau_mpi.solvers.particle.pairs.mesh.settings import MESH_LADDER, MeshSettings
from landau_mpi.solvers.particle.pairs.mesh.sum import MeshSum

__all__ = ["MESH_LADDER", "Mesh", "MeshSettings", "MeshSum"]
