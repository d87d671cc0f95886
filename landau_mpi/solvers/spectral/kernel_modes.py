"""The Fourier modes of A(z) = |z|^γ (|z|² I − z⊗z), on a box twice as wide as the box's.

That box holds every difference of two velocities, so no collision is cut off. A smooth window
parts A in two. The near part has the singularity and lies in a ball, where its modes are radial
integrals of Bessel functions. The far part is smooth, so its samples give its modes.
"""

import numpy as np
from scipy import special

from landau_mpi.arrays import Floats, axis_pairs
from landau_mpi.physics.box import Box
from landau_mpi.solvers.spectral.series import mode_numbers, squared_length, to_series

# The window is erfc of −6 to 6 across the ball, and so within 1e-17 of 1 and 0 at its ends.
_WINDOW_REACH = 6.0
_BATCH = 1 << 20


def kernel_modes(box: Box, gamma: float) -> dict[tuple[int, int], Floats]:
    """∫ A_ab(z) exp(−ik·z) dz for a ≤ b, laid out as a series of reach `cells` − 1."""
    dimension, cells = box.dimension, box.cells
    radius = 2 * box.half_width
    numbers = mode_numbers(cells - 1, dimension)
    squares = squared_length(numbers)
    distinct, places = np.unique(squares, return_inverse=True)
    along, across = near_modes(np.pi / radius * np.sqrt(distinct), radius, gamma, dimension)
    isotropic = across[places]
    directed = (along - across)[places] / np.maximum(squares, 1)

    # Samples at the cells' centres are symmetric about z = 0, and miss it.
    centres = box.spacing * (np.arange(2 * cells) + 0.5) - radius
    z = np.meshgrid(*[np.fft.ifftshift(centres)] * dimension, indexing="ij", sparse=True)
    z_squared = squared_length(z)
    far = z_squared ** (gamma / 2) * _window(1 - np.sqrt(z_squared) / radius)
    far *= (2 * radius) ** dimension

    modes = {}
    for a, b in axis_pairs(dimension):
        samples = far * ((a == b) * z_squared - z[a] * z[b])
        near = (a == b) * isotropic + directed * numbers[a] * numbers[b]
        modes[a, b] = near + to_series(samples, 2 * cells, cells - 1).real
    return modes


def near_modes(
    wavenumbers: Floats, radius: float, gamma: float, dimension: int
) -> tuple[Floats, Floats]:
    """The eigenvalues of the near part's transform, along k and across it.

    They are ∫ r^(γ+d+1) window(r) s(kr) dr, where s integrates I − ẑ⊗ẑ times the wave over all
    directions. Gauss–Jacobi quadrature takes the power of r exactly.
    """
    power = gamma + dimension + 1
    count = int(wavenumbers.max() * radius / 3) + 60
    nodes, weights = special.roots_jacobi(count, 0, power)
    shares = (nodes + 1) / 2
    weights *= (radius / 2) ** (power + 1) * _window(shares)
    along, across = [], []
    for batch in np.array_split(wavenumbers, 1 + len(wavenumbers) * count // _BATCH):
        # At k = 0 the quotients below need their limits, which a tiny argument gives.
        x = np.maximum(np.outer(batch, radius * shares), 1e-30)
        if dimension == 2:
            whole, part = 2 * np.pi * special.j0(x), 2 * np.pi * special.j1(x) / x
        else:
            whole, part = 4 * np.pi * np.sin(x) / x, 4 * np.pi * special.spherical_jn(1, x) / x
        along.append((dimension - 1) * part @ weights)
        across.append((whole - part) @ weights)
    return np.concatenate(along), np.concatenate(across)


def _window(share: Floats) -> Floats:
    """Falls from 1 to 0 as `share` goes from 0 to 1; window(s) + window(1 − s) = 1."""
    window: Floats = special.erfc(_WINDOW_REACH * (2 * share - 1)) / 2
    return window
