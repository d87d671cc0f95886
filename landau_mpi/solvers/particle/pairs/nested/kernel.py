"""The kernel between two small boxes of nodes, as waves, with no period."""

from functools import cache, lru_cache

import numpy as np

from landau_mpi.arrays import Floats, along_each_axis, axis_pairs
from landau_mpi.solvers.particle.pairs.mesh.kernel import is_odd_along, kernel_at_origin
from landau_mpi.solvers.particle.pairs.mesh.splines import spline_window
from landau_mpi.solvers.particle.pairs.mesh.waves import to_amplitudes

# The filter that undoes the splines' smoothing falls to 1e-8 within this many orders of nodes.
_FILTER_REACH = 4


@lru_cache(maxsize=128)
def amplitudes_for(gamma: float, order: int, sizes: tuple[int, ...]) -> Floats:
    """The amplitudes of A_ab (a ≤ b), less the splines' smoothing."""
    d = len(sizes)
    z = np.ix_(*(np.arange(size + _FILTER_REACH * order, dtype=float) for size in sizes))
    squares = np.asarray(sum(part**2 for part in z))
    radial, spectra = np.maximum(squares, 1.0) ** (gamma / 2), []
    for a, b in axis_pairs(d):
        values = radial * (squares - z[a] ** 2 if a == b else -z[a] * z[b])
        values.flat[0] = kernel_at_origin(d, gamma) * (a == b)
        odd = [is_odd_along((a, b), axis) for axis in range(d)]
        matrices = [_sharpened(order, *pair) for pair in zip(sizes, odd, strict=True)]
        spectra.append(along_each_axis(values, matrices))
    return np.array(spectra)


@cache
def _sharpened(order: int, size: int, is_odd: bool) -> Floats:
    """As `to_amplitudes`, for more offsets, of a kernel that is first filtered."""
    reach = _FILTER_REACH * order
    sharpening = np.fft.ifft(spline_window(order, 8 * reach) ** -2).real
    sharpening[reach + 1 :] = 0.0
    given, wanted = np.arange(size + reach)[:, np.newaxis], np.arange(size)
    direct, mirrored = (
        sharpening[np.minimum(np.abs(given + sign * wanted), reach + 1)] for sign in (-1, 1)
    )
    sharpened = direct + (given > 0) * (-mirrored if is_odd else mirrored)
    return to_amplitudes(size, is_odd) @ sharpened.T  # type: ignore[no-any-return]
