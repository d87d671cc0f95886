"""D = A∗w and b = A∗(wG) from one small box of nodes to another, by products of matrices.

Along an axis, the kernel at offsets under M is a sum of M cosines, or of M sines if it is odd, with
the wavenumbers π(k + ½)/M. So the convolution is diagonal in those waves, but that an odd axis
trades cosines for sines. Up to about 35 nodes an axis this beats an FFT: nothing is
padded or complex, and any size will do.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import combinations_with_replacement

import numpy as np

from landau_mpi.arrays import Floats, along_each_axis
from landau_mpi.jit import kernel
from landau_mpi.jit.lanes import LANES, load, splat, store
from landau_mpi.pairs.mesh.channels import component, field_channels
from landau_mpi.pairs.mesh.kernel import kernel_at_origin
from landau_mpi.pairs.mesh.splines import spline_window
from landau_mpi.pairs.nested.blocks import Box
from landau_mpi.parallel import Ranks

# About how many waves to work on at once: with all their channels, they stay in the cache.
_BATCH_WAVES = 16384
# The filter that undoes the splines' smoothing falls to 1e-8 within this many orders of nodes.
_FILTER_REACH = 4


def convolve(
    ranks: Ranks, charges: Floats, source: Box, target: Box, gamma: float, order: int
) -> Floats:
    """This rank's part of the fields on the target, in units of the mesh spacing."""
    d, channels = len(source), field_channels(len(source))
    sizes = tuple(_waves_for(*pair) for pair in zip(source, target, strict=True))
    spectrum = _spectrum(gamma, order, sizes)
    into, back = ([*map(_waves, box, sizes)] for box in (source, target))
    fields = np.zeros((len(target[0]), math.prod(map(len, target[1:])) * channels))
    share, batch = ranks.share(sizes[0]), max(2, _BATCH_WAVES // (2**d * math.prod(sizes[1:])))
    for start in range(share.start, share.stop, batch):
        stop = min(start + batch, share.stop)
        columns = [*range(start, stop), *range(sizes[0] + start, sizes[0] + stop)]
        # Each product takes the first axis away and puts its result last, or the reverse.
        values = charges
        for matrix in (into[0][:, columns], *into[1:]):
            values = values.reshape(len(matrix), -1).T @ matrix
        waves = np.empty((channels, values.size // (d + 1)))
        _multiply_kernel(d)(spectrum, start, stop, values.reshape(d + 1, -1), waves)
        for matrix in (*back[:0:-1], back[0][:, columns]):
            waves = matrix @ waves.reshape(-1, matrix.shape[1]).T
        fields += waves
    return fields.reshape(*map(len, target), channels)


def _waves_for(source: range, target: range) -> int:
    """One more than the largest offset, and enough to fill a vector."""
    return max(target.stop - source.start, source.stop - target.start, LANES)


@lru_cache(maxsize=1024)
def _waves(nodes: range, size: int) -> Floats:
    """(nodes, waves): all the cosines, then all the sines."""
    angles = np.outer(np.array(nodes), np.pi * (np.arange(size) + 0.5) / size)
    return np.hstack([np.cos(angles), np.sin(angles)])


@lru_cache(maxsize=128)
def _spectrum(gamma: float, order: int, sizes: tuple[int, ...]) -> Floats:
    """The amplitudes of A_ab (a ≤ b), less the splines' smoothing, with three axes even in 2D."""
    d = len(sizes)
    z = np.ix_(*(np.arange(size + _FILTER_REACH * order, dtype=float) for size in sizes))
    squares = np.asarray(sum(part**2 for part in z))
    radial, spectra = np.maximum(squares, 1.0) ** (gamma / 2), []
    for a, b in combinations_with_replacement(range(d), 2):
        values = radial * (squares - z[a] ** 2 if a == b else -z[a] * z[b])
        values.flat[0] = kernel_at_origin(d, gamma) * (a == b)
        odd = [a != b and axis in (a, b) for axis in range(d)]
        matrices = [_to_amplitudes(order, *pair).T for pair in zip(sizes, odd, strict=True)]
        spectra.append(along_each_axis(values, matrices))
    return np.reshape(spectra, (-1, sizes[0], math.prod(sizes[1:-1]), sizes[-1]))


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
    waves = np.hsplit(_waves(range(size), size), 2)[is_odd]
    return sharpened * np.where(wanted > 0, 2 / size, 1 / size) @ waves  # type: ignore[no-any-return]


@cache
def _multiply_kernel(d: int) -> Callable[..., None]:
    matrix = d * (d + 1) // 2

    @kernel
    def multiply(spectrum: Floats, start: int, stop: int, charges: Floats, fields: Floats) -> None:
        _, planes, lines, length = spectrum.shape
        rows, count, each = (d - 1) * lines, stop - start, charges.shape[1]
        # Along each axis, how far a sine lies from its cosine, and the sign of their trade.
        apart, last = (2 * count * rows * length, 2 * lines * length, length), length - LANES
        for line in range(4 * count * rows):
            x, y = divmod(line // 2, rows)
            signs = 2 * (x // count) - 1, 2 * (y // lines) - 1, 2 * (line % 2) - 1
            amplitudes = ((start + x % count) * lines + y % lines) * length
            for first in range(0, length, LANES):
                k = min(first, last)
                here = line * length + k
                for a in range(d):
                    drag = splat(0.0)
                    for b in range(d):
                        c, there = component(d, a, b), here
                        factor = load(spectrum, c * planes * lines * length + amplitudes + k)
                        if a != b:
                            p, q = a + (a > 0) * (3 - d), b + (b > 0) * (3 - d)
                            factor = factor * (signs[p] * signs[q])
                            there -= signs[p] * apart[p] + signs[q] * apart[q]
                        drag += factor * load(charges, (1 + b) * each + there)
                        if a <= b:
                            store(fields, c * each + here, factor * load(charges, there))
                    store(fields, (matrix + a) * each + here, drag)

    return multiply
