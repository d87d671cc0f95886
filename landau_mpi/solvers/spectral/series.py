"""Fourier series of real functions, to and from their values at the centres of cells.

A series of reach K holds the modes −K…K along each axis but the last, and 0…K along the last.
Phases count from the lower corner of the box, so that grids of any size share them. Transforms go
one axis at a time, and skip the lines that hold only padding.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from ducc0 import fft

from landau_mpi.arrays import Complexes, Floats

Numbers = TypeVar("Numbers", Floats, Complexes)

_CACHED_VALUES = 1 << 15


def mode_numbers(reach: int, dimension: int) -> Sequence[Floats]:
    """The number of each mode along each axis, shaped to broadcast against a series."""
    numbers = np.arange(-reach, reach + 1.0)
    return np.meshgrid(*[numbers] * (dimension - 1), numbers[reach:], indexing="ij", sparse=True)


def squared_length(components: Sequence[Floats]) -> Floats:
    return sum((component**2 for component in components), np.zeros(()))


def fast_size(least: int) -> int:
    return int(fft.good_size(least, True))


def to_series(values: Floats, period: int, reach: int) -> Complexes:
    """The series of `values`, continued by zeros to `period` cells along each axis.

    The modes ±period/2 cannot be told apart at the cells, and get half each.
    """
    last = values.ndim - 1
    factors = _phases(period, reach).conj() / period
    if 2 * reach == period:
        factors[[0, -1]] /= 2
    series: Complexes = fft.r2c(_padded(values, last, period), axes=(last,), nthreads=1)
    series = series[..., : reach + 1] * factors[reach:]
    places = np.arange(-reach, reach + 1) % period
    for axis in reversed(range(last)):
        series = _padded(series, axis, period)
        fft.c2c(series, axes=(axis,), out=series, nthreads=1)
        series = series.take(places, axis)
        series *= factors.reshape(-1, *[1] * (last - axis))
    return series


def to_values(series: Complexes, period: int, count: int) -> Floats:
    """The sum of a series at the first `count` of `period` cells along each axis."""
    last, reach = series.ndim - 1, series.shape[-1] - 1
    phases = _phases(period, reach)
    last_phases = phases[reach:].copy()
    if 2 * reach == period:
        last_phases[-1] *= 2  # A real transform counts this mode once, and the others twice.
    planes = _summed(series, 0, phases, period)[:count]
    values = np.empty((count,) * series.ndim)
    # The other axes are done a few planes at a time, which stay in the cache.
    thickness = max(1, _CACHED_VALUES // period**last)
    for start in range(0, count, thickness):
        slab = planes[start : start + thickness]
        for axis in range(1, last):
            slab = _summed(slab, axis, phases, period)[:, :count]
        lines = np.zeros((*slab.shape[:last], period // 2 + 1), complex)
        np.multiply(slab, last_phases, out=lines[..., : reach + 1])
        sums = fft.c2r(lines, axes=(last,), lastsize=period, forward=False, nthreads=1)
        values[start : start + thickness] = sums[..., :count]
    return values


def _summed(series: Complexes, axis: int, phases: Complexes, period: int) -> Complexes:
    """A series summed over the modes of one axis, not the last, at `period` cells."""
    reach = len(phases) // 2
    lines = np.zeros((*series.shape[:axis], period, *series.shape[axis + 1 :]), complex)
    source, target = np.moveaxis(series, axis, -1), np.moveaxis(lines, axis, -1)
    np.multiply(source[..., :reach], phases[:reach], out=target[..., period - reach :])
    if 2 * reach == period:
        target[..., : reach + 1] += source[..., reach:] * phases[reach:]
    else:
        np.multiply(source[..., reach:], phases[reach:], out=target[..., : reach + 1])
    fft.c2c(lines, axes=(axis,), forward=False, out=lines, nthreads=1)
    return lines


def _phases(period: int, reach: int) -> Complexes:
    """Each mode at the centre of the first cell."""
    phases: Complexes = np.exp(1j * np.pi / period * np.arange(-reach, reach + 1))
    return phases


def _padded(array: Numbers, axis: int, length: int) -> Numbers:
    missing = length - array.shape[axis]
    widths = [(0, missing if each == axis else 0) for each in range(array.ndim)]
    return np.pad(array, widths) if missing else array
