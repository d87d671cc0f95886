"""The knobs of the mesh sum, and their useful combinations."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MeshSettings:
    """`spacing` is in lattice spacings, and `order` is the B-splines' width (4 is cubic).

    Pairs within `near_radius` mesh spacings are corrected one by one; 0 leaves all to the mesh.
    """

    spacing: float
    order: int
    near_radius: float = 0.0


# In order of rising accuracy. A mesh alone cannot see the grain of the particles, so past the
# first few it takes exact near pairs, not a finer mesh, to come closer to the direct sum.
MESH_LADDER = (
    MeshSettings(2.0, 4),
    MeshSettings(1.4, 4),
    MeshSettings(1.0, 4),
    MeshSettings(1.0, 4, 2.5),
    MeshSettings(1.0, 6, 4.0),
    MeshSettings(1.0, 6, 6.0),
    MeshSettings(1.0, 8, 8.0),
    MeshSettings(0.7, 8, 12.0),
)
