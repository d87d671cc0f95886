import numpy as np
import pytest
from scipy import integrate, special

from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.spectral.kernel_modes import kernel_modes, near_modes
from landau_mpi.solvers.spectral.series import to_series, to_values

KERNELS = [(2, -3), (2, -2.6), (2, 0.7), (3, -4), (3, -3), (3, -1.4), (3, 1)]


def directions(dimension, count=96):
    """Unit vectors and their weights, for integrals over all directions."""
    angles = 2 * np.pi * np.arange(count) / count
    circle = np.array([np.cos(angles), np.sin(angles)])
    if dimension == 2:
        return circle, np.full(count, 2 * np.pi / count)
    heights, weights = np.polynomial.legendre.leggauss(count // 2)
    rings = [np.outer(np.sqrt(1 - heights**2), part).ravel() for part in circle]
    return np.array([*rings, heights.repeat(count)]), weights.repeat(count) * 2 * np.pi / count


def gaussian_about(v):
    return lambda z: np.exp(-np.sum((v[:, None] - z) ** 2, axis=0) / 2)


def polar_integral(function, a, b, dimension, gamma, radius):
    """∫ A_ab(z) function(z) dz over a ball, with QUADPACK's rule for a power of r."""
    units, weights = directions(dimension)
    weights = weights * ((a == b) - units[a] * units[b])
    rule = {"weight": "alg", "wvar": (gamma + dimension + 1, 0), "epsabs": 1e-11, "epsrel": 1e-11}
    return integrate.quad(lambda r: function(r * units) @ weights, 0, radius, limit=200, **rule)[0]


@pytest.mark.parametrize(("dimension", "gamma"), KERNELS)
@pytest.mark.parametrize("wavenumber", [0.0, 1.7, 20.0])
def test_the_singular_parts_modes_match_adaptive_quadrature(dimension, gamma, wavenumber):
    def wave(z):
        window = special.erfc(6 * (np.linalg.norm(z, axis=0) - 1)) / 2
        return window * np.cos(wavenumber * z[0])

    expected = [polar_integral(wave, a, a, dimension, gamma, 2) for a in (0, 1)]
    modes = np.ravel(near_modes(np.array([wavenumber]), 2, gamma, dimension))
    assert modes == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("dimension", "gamma"), KERNELS)
def test_the_modes_give_the_whole_convolution_out_to_the_corners(dimension, gamma):
    cells = 40
    lattice = Lattice((0.0,) * dimension, 8, cells, epsilon=1.0)
    f = np.exp(-sum(v**2 for v in np.meshgrid(*lattice.axes(), indexing="ij")) / 2)
    series, modes = to_series(f, 2 * cells, cells - 1), kernel_modes(lattice, gamma)
    for a, b in [(0, 0), (0, dimension - 1), (1, 1)]:
        diffusion = to_values(modes[a, b] * series, 2 * cells, cells)
        for index in [(21, 17, 23)[:dimension], (0, 39, 20)[:dimension]]:
            v = lattice.origin + lattice.spacing * np.array(index)
            # Near the singularity integrate about it; far from it the plain sum is spectral.
            if index[0]:
                expected = polar_integral(gaussian_about(v), a, b, dimension, gamma, 12)
            else:
                z = v[:, None] - lattice.nodes(np.arange(f.size))
                squares = np.maximum(np.sum(z**2, axis=0), 1e-9)
                kernel = squares ** (gamma / 2) * ((a == b) * squares - z[a] * z[b])
                expected = kernel @ f.ravel() * lattice.cell_volume
            assert diffusion[index] == pytest.approx(expected, rel=1e-8)
