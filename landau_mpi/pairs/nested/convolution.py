"""D = A∗w and b = A∗(wG) from one small box of nodes to another, with no period.

Along an axis, the kernel at offsets under M is a sum of M cosines, or of M sines if it is odd, with
the wavenumbers π(k + ½)/M.
"""

from functools import cache, lru_cache

import numpy as np

from landau_mpi.arrays import Box, Floats, along_each_axis, axis_pairs
from landau_mpi.pairs.mesh.kernel import is_odd_along, kernel_at_origin
from landau_mpi.pairs.mesh.splines import spline_window
from landau_mpi.pairs.mesh.waves import Waves, convolve_by_waves

# The filter that undoes the splines' smoothing falls to 1e-8 within this many orders of nodes.
_FILTER_REACH = 4


def wave_counts(source: Box, target: Box) -> tuple[int, ...]:
    pairs = zip(source, target, strict=True)
    return tuple(max(b.stop - a.start, a.stop - b.start) for a, b in pairs)


def convolve(
    charges: Floats,
    source: Box,
    target: Box,
    gamma: float,
    order: int,
    share: range,
    spacing: float,
    fields: Floats | None,
) -> Floats:
    """The fields on the target, from a share of the first waves; in `fields`, if given."""
    waves, amplitudes = _kernel(gamma, order, source, target)
    scale = float(spacing ** (gamma + 2))
    return convolve_by_waves(charges, source, target, waves, amplitudes, share, scale, fields)


@lru_cache(maxsize=128)
def _kernel(gamma: float, order: int, source: Box, target: Box) -> tuple[tuple[Waves, ...], Floats]:
    sizes = wave_counts(source, target)
    return tuple(map(_waves, sizes)), _spectrum(gamma, order, sizes)


@cache
def _waves(size: int) -> Waves:
    return Waves(size, 2 * size, 0.5)


@lru_cache(maxsize=128)
def _spectrum(gamma: float, order: int, sizes: tuple[int, ...]) -> Floats:
    """The amplitudes of A_ab (a ≤ b), less the splines' smoothing."""
    d = len(sizes)
    z = np.ix_(*(np.arange(size + _FILTER_REACH * order, dtype=float) for size in sizes))
    squares = np.asarray(sum(part**2 for part in z))
    radial, spectra = np.maximum(squares, 1.0) ** (gamma / 2), []
    for a, b in axis_pairs(d):
        values = radial * (squares - z[a] ** 2 if a == b else -z[a] * z[b])
        values.flat[0] = kernel_at_origin(d, gamma) * (a == b)
        odd = [is_odd_along((a, b), axis) for axis in range(d)]
        matrices = [_to_amplitudes(order, *pair).T for pair in zip(sizes, odd, strict=True)]
        spectra.append(along_each_axis(values, matrices))
    return np.array(spectra)


@cache
def _to_amplitudes(order: int, size: int, is_odd: bool) -> Floats:
    """From a kernel's values at the offsets 0, 1, 2, … to the amplitudes of its waves."""
    reach = _FILTER_REACH * order
    sharpening = np.fft.ifft(spline_window(order, 8 * reach) ** -2).real
    sharpening[reach + 1 :] = 0.0
    given, wanted = np.arange(size + reach)[:, np.newaxis], np.arange(size)
    direct, mirrored = (
        sharpening[np.minimum(np.abs(given + sign * wanted), reach + 1)] for sign in (-1, 1)
    )
    sharpened = direct + (given > 0) * (-mirrored if is_odd else mirrored)
    waves = _waves(size).at(wanted.astype(float))[..., int(is_odd)]
    return sharpened * np.where(wanted > 0, 2 / size, 1 / size) @ waves  # type: ignore[no-any-return]
