"""D = A∗w and b = A∗(wG) by FFT, on a mesh split among ranks.

The last axis is transformed first. One transpose then gives each rank whole planes of the other
axes, which it pads, transforms, multiplies and brings back a few at a time, while they are in the
cache. The padding is never stored whole, sent, or transformed where it is all zeros.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

import ducc0.fft
import numpy as np

from landau_mpi.arrays import Complexes, Floats
from landau_mpi.jit import kernel
from landau_mpi.parallel import Ranks
from landau_mpi.parallel.slabs import transpose
from landau_mpi.solvers.particle.pairs.mesh.channels import component, field_channels
from landau_mpi.solvers.particle.pairs.mesh.kernel import reflection_signs

# About how many mesh points, times all channels, to work on at once.
_BATCH_POINTS = 4096


def period_for(nodes: int, margin: int) -> int:
    """A fast FFT length at which nothing wraps round. Few lengths, so that spectra are reused."""
    return 4 * int(ducc0.fft.good_size(-(-(2 * nodes + margin) // 4), True))


def convolve(
    ranks: Ranks, slab: Floats, planes: int, periods: tuple[int, ...], spectrum: Floats
) -> Floats:
    """From this rank's slab of (w, wG), of `planes` planes in all, to its slab of (D, b)."""
    d, modes = len(periods), periods[-1] // 2 + 1
    mixed = np.empty((modes, d + 1, *slab.shape[:-2]), np.complex128)
    for part in _batches(len(slab), math.prod(slab.shape[1:-1])):
        padded = np.zeros((*slab[part].shape[:-2], periods[-1], d + 1))
        padded[..., : slab.shape[-2], :] = slab[part]
        ducc0.fft.r2c(padded, axes=(d - 1,), out=_by_node(mixed)[part])

    mixed = transpose(ranks, mixed, split=0, join=2, length=planes)
    mixed = _convolve_planes(mixed, (planes, *slab.shape[1:-2]), periods[:-1], spectrum)
    mixed = transpose(ranks, mixed, split=2, join=0, length=modes)

    fields = np.empty((*slab.shape[:-1], field_channels(d)))
    by_node = _by_node(mixed)
    for part in _batches(len(slab), math.prod(slab.shape[1:-1])):
        padded = ducc0.fft.c2r(by_node[part], axes=(d - 1,), lastsize=periods[-1], forward=False)
        fields[part] = padded[..., : slab.shape[-2], :]
    return fields


def _by_node(mixed: Complexes) -> Complexes:
    return np.moveaxis(mixed, (0, 1), (-2, -1))


def _convolve_planes(
    mixed: Complexes, shape: tuple[int, ...], periods: tuple[int, ...], spectrum: Floats
) -> Complexes:
    d = len(shape) + 1
    signs = reflection_signs(d)
    result = np.empty((len(mixed), field_channels(d), *shape), np.complex128)
    # filled[k]: the part of a padded plane where the first k axes lie on the mesh itself.
    filled = [(slice(None), slice(None), *map(slice, shape[:k])) for k in range(d)]
    for part in _batches(len(mixed), math.prod(periods)):
        count = len(mixed[part])
        charges = np.zeros((count, d + 1, *periods), np.complex128)
        charges[filled[-1]] = mixed[part]
        for axis in reversed(range(d - 1)):
            lines = charges[filled[axis]]
            ducc0.fft.c2c(lines, axes=(axis + 2,), out=lines)
        fields = np.empty((count, field_channels(d), *periods), np.complex128)
        arrays = spectrum[part], charges, fields
        _multiply_kernel(d)(*(x.reshape(*x.shape[:2], -1, x.shape[-1]) for x in arrays), signs)
        for axis in range(d - 1):
            lines = fields[filled[axis]]
            ducc0.fft.c2c(lines, axes=(axis + 2,), forward=False, out=lines)
        result[part] = fields[filled[-1]]
    return result


def _batches(count: int, points_each: int) -> Iterator[slice]:
    size = max(1, _BATCH_POINTS // points_each)
    return (slice(start, start + size) for start in range(0, count, size))


@cache
def _multiply_kernel(d: int) -> Callable[..., None]:
    matrix = d * (d + 1) // 2

    @kernel
    def multiply(spectrum: Floats, charges: Complexes, fields: Complexes, signs: Floats) -> None:
        """The axes are planes, channels, rows and columns. In 2D a plane has one row."""
        rows, columns = charges.shape[2:]
        line = np.empty((matrix, columns))
        for plane in range(len(charges)):
            for row in range(rows):
                for c in range(matrix):
                    stored, sign = (rows - row, signs[0, c]) if 2 * row > rows else (row, 1.0)
                    for k in range(columns // 2 + 1):
                        line[c, k] = sign * spectrum[plane, c, stored, k]
                    for k in range(1, columns // 2):
                        line[c, columns - k] = signs[d - 2, c] * line[c, k]
                    for k in range(columns):
                        factor, w = line[c, k], charges[plane, 0, row, k]
                        fields[plane, c, row, k] = complex(factor * w.real, factor * w.imag)
                for a in range(d):
                    for k in range(columns):
                        real = imaginary = 0.0
                        for b in range(d):
                            factor = line[component(d, a, b), k]
                            real += factor * charges[plane, 1 + b, row, k].real
                            imaginary += factor * charges[plane, 1 + b, row, k].imag
                        fields[plane, matrix + a, row, k] = complex(real, imaginary)

    return multiply
