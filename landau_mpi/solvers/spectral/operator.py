"""The Landau operator by the fast spectral method of Pareschi, Russo and Toscani (2000)."""

import math

import numpy as np

from landau_mpi.arrays import Complexes, Floats
from landau_mpi.physics.box import Box
from landau_mpi.solvers.spectral.kernel_modes import kernel_modes
from landau_mpi.solvers.spectral.series import (
    fast_size,
    mode_numbers,
    squared_length,
    to_series,
    to_values,
)


class SpectralOperator:
    """Q(f, f) = ∇·(D∇f − b f), with D = A∗f and b = A∗∇f, for f given at a box's nodes.

    f is periodic on the box, except in the convolutions, where it is zero outside. The products
    are formed on a grid 3/2 times as fine, which leaves no aliasing in the modes that are kept.
    """

    def __init__(self, box: Box, gamma: float, strength: float) -> None:
        dimension, cells = box.dimension, box.cells
        self._cells = cells
        self._fine_cells = fast_size(math.ceil(1.5 * cells))
        self._diffusion_modes = {
            pair: strength * modes for pair, modes in kernel_modes(box, gamma).items()
        }
        unit = np.pi / box.half_width
        wide = [unit / 2 * numbers for numbers in mode_numbers(cells - 1, dimension)]
        self._drift_modes = [
            sum(wide[b] * self._diffusion_modes[min(a, b), max(a, b)] for b in range(dimension))
            for a in range(dimension)
        ]
        # The modes in the corners of the cube are negligible once f is resolved, yet would
        # shorten the stable step d times. They are differentiated as if on its inner sphere.
        self._largest_wavenumber = np.pi / box.spacing
        numbers = mode_numbers(cells // 2, dimension)
        shrink = cells / np.maximum(2 * np.sqrt(squared_length(numbers)), cells)
        self._derivatives = [1j * unit * shrink * each for each in numbers]

    def rate(self, f: Floats) -> Floats:
        """Q(f, f) at the nodes."""
        cells, fine = self._cells, self._fine_cells
        series, wide = to_series(f, cells, cells // 2), self._wide_series(f)
        values = to_values(series, fine, fine)
        gradient = [to_values(each * series, fine, fine) for each in self._derivatives]
        turned = -1j * wide
        flux = [values * to_values(modes * turned, 2 * fine, fine) for modes in self._drift_modes]
        for (a, b), modes in self._diffusion_modes.items():
            diffusion = to_values(modes * wide, 2 * fine, fine)
            flux[a] += diffusion * gradient[b]
            if a != b:
                flux[b] += diffusion * gradient[a]
        divergence = np.zeros_like(series)
        for derivative, component in zip(self._derivatives, flux, strict=True):
            divergence += derivative * to_series(component, fine, cells // 2)
        return to_values(divergence, cells, cells)

    def stable_step(self, f: Floats) -> float:
        """A step at which Heun's method is stable: 2 / (k² max D), for the largest wavenumber k."""
        wide = self._wide_series(f)
        diffusion = np.empty((*f.shape, f.ndim, f.ndim))
        for (a, b), modes in self._diffusion_modes.items():
            values = to_values(modes * wide, 2 * self._cells, self._cells)
            diffusion[..., a, b] = diffusion[..., b, a] = values
        fastest = _largest_eigenvalue(diffusion) * self._largest_wavenumber**2
        return 2 / fastest if fastest > 0 else math.inf

    def _wide_series(self, f: Floats) -> Complexes:
        return to_series(f, 2 * self._cells, self._cells - 1)


def _largest_eigenvalue(matrices: Floats) -> float:
    """The largest among symmetric matrices, of which only a few need to be solved."""
    # No eigenvalue exceeds the largest row sum, and the largest is at least any diagonal entry.
    floor = np.diagonal(matrices, axis1=-2, axis2=-1).max()
    contenders = matrices[np.abs(matrices).sum(axis=-1).max(axis=-1) >= floor]
    return float(np.linalg.eigvalsh(contenders).max(initial=0))
