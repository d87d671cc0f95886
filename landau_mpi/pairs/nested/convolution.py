"""D = A∗w and b = A∗(wG) from one small box of nodes to another, by products of matrices.

Along an axis, the kernel at offsets under M is a sum of M cosines, or of M sines if it is odd, with
the wavenumbers π(k + ½)/M. So the convolution is diagonal in those waves, but that an odd axis
trades cosines for sines. About the boxes' middle, the cosines see only the even part of the values
and the sines the odd part, which halves the work. Up to about 35 nodes an axis this beats an FFT:
nothing is padded or complex, and any size will do.
"""

import math
from functools import cache, lru_cache
from itertools import combinations_with_replacement

import numpy as np

from landau_mpi.arrays import Floats, along_each_axis
from landau_mpi.jit.lanes import LANES
from landau_mpi.pairs.mesh.channels import field_channels
from landau_mpi.pairs.mesh.kernel import kernel_at_origin
from landau_mpi.pairs.mesh.splines import spline_window
from landau_mpi.pairs.nested.blocks import Box
from landau_mpi.pairs.nested.parities import ABSENT, AXIS_BITS, Fold, convolution_kernel
from landau_mpi.parallel import Ranks

# The filter that undoes the splines' smoothing falls to 1e-8 within this many orders of nodes.
_FILTER_REACH = 4


def convolve(
    ranks: Ranks, charges: Floats, source: Box, target: Box, gamma: float, order: int
) -> Floats:
    """This rank's part of the fields on the target, in units of the mesh spacing."""
    sizes, into, back = _plan(source, target)
    fields = np.empty((*map(len, target), field_channels(len(target))))
    share, spectrum = ranks.share(sizes[0]), _spectrum(gamma, order, sizes)
    convolution_kernel(len(target))(
        charges.ravel(), into, spectrum, share.start, share.stop, back, fields.ravel()
    )
    return fields


@lru_cache(maxsize=256)
def _plan(source: Box, target: Box) -> tuple[tuple[int, ...], Fold, Fold]:
    """The number of waves along each axis, which is one more than the largest offset; the folds."""
    pairs = list(zip(source, target, strict=True))
    sizes = tuple(max(b.stop - a.start, a.stop - b.start) for a, b in pairs)
    mirrors = [min(a.start, b.start) + max(a[-1], b[-1]) for a, b in pairs]
    return sizes, _fold(source, mirrors, sizes), _fold(target, mirrors, sizes)


def _fold(box: Box, mirrors: list[int], sizes: tuple[int, ...]) -> Fold:
    """Along each axis, a node's image is its mirror less itself."""
    nodes, waves = [], []
    for axis, (own, mirror, size) in enumerate(zip(box, mirrors, sizes, strict=True)):
        upper = np.arange(-(-mirror // 2), max(own.stop, mirror - own.start + 1))
        places = np.array([upper, mirror - upper]) - own.start
        is_there = (places >= 0) & (places < len(own))
        is_there[1] &= 2 * upper != mirror
        kept = is_there.any(axis=0)
        nodes.append(np.where(is_there, places * math.prod(map(len, box[axis + 1 :])), ABSENT))
        nodes[-1] = np.ascontiguousarray(nodes[-1][:, kept])
        waves.append(_waves(upper[kept].astype(float) - mirror / 2, size))
    # In 2D, the middle axis has one node and one wave.
    if len(box) == 2:
        nodes.insert(1, np.array([[0], [ABSENT]]))
        waves.insert(1, _waves(np.zeros(1), 1))
    is_odd = np.arange(LANES) & np.array(AXIS_BITS)[:, np.newaxis] > 0
    x, y, z = (one.take(lanes, axis=2) for one, lanes in zip(waves, is_odd, strict=True))
    return Fold((nodes[0], nodes[1], nodes[2]), (x, y, z))


def _waves(places: Floats, size: int) -> Floats:
    """(places, waves, 2): the cosine and the sine."""
    angles = np.outer(places, np.pi * (np.arange(size) + 0.5) / size)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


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
    waves = _waves(wanted.astype(float), size)[..., int(is_odd)]
    return sharpened * np.where(wanted > 0, 2 / size, 1 / size) @ waves  # type: ignore[no-any-return]
