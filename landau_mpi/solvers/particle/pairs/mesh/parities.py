"""The loops of the convolution by waves, with the eight parities in the eight lanes.

Values that are folded about a mirror along each axis have eight parts, each even or odd along x, y
and z. A lane holds one part, and after the products its amplitudes of cosines or sines. Arrays are
flat, and their indices and strides count whole vectors.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import inlined, kernel
from landau_mpi.jit.lanes import HAS_AVX512, LANES, Lanes, crossed, load, splat, store, with_lane
from landau_mpi.jit.vectors import aligned_empty, plus_scaled, transpose
from landau_mpi.solvers.particle.pairs.mesh.channels import component, field_channels

# The bit of a lane's number that says it is odd along each axis.
AXIS_BITS = 4, 2, 1
ABSENT = -(1 << 40)
# A product keeps the sums of so many rows in registers. The compiler drops those that are unused.
_ROWS = 4 if HAS_AVX512 else 2

# An array, where a matrix of vectors begins in it, and the strides of its rows and its columns.
_Matrix = tuple[Floats, int, int, int]


class Fold(NamedTuple):
    """Along each axis of a box: the (2, n) offsets of nodes and images, and (n, waves, 8)."""

    nodes: tuple[Integers, Integers, Integers]
    waves: tuple[Floats, Floats, Floats]


@cache
def convolution_kernel(d: int) -> Callable[..., None]:
    ins, outs = d + 1, field_channels(d)

    @kernel
    def convolve(
        charges: Floats,
        scale: float,
        into: Fold,
        spectrum: Floats,
        start: int,
        stop: int,
        back: Fold,
        fields: Floats,
    ) -> None:
        """The part of the fields that comes through the waves from `start` to `stop` along x."""
        (sx, sy, sz), (tx, ty, tz) = _lengths(into), _lengths(back)
        count, (_, _, my, mz) = stop - start, spectrum.shape
        # Odd strides keep the waves from competing for the same places in the cache.
        given, wanted = sy * sz * ins | 1, ty * tz * outs | 1
        folded = aligned_empty(max(sx * sz * ins, tx * tz * outs) * LANES)
        before, after = aligned_empty(count * given * LANES), aligned_empty(count * wanted * LANES)
        lines = aligned_empty(max(sz * ins, tz * outs) * my * LANES)
        waves, products = (
            aligned_empty(ins * my * mz * LANES),
            aligned_empty(outs * my * mz * LANES),
        )
        # Values are folded and unfolded for one y at a time, while they are in the cache.
        for y in range(sy):
            _fold(ins, charges, scale, into, y, folded)
            given_at_y = before, y * sz * ins, given, 1
            _to_waves(into.waves[0], start, count, sz * ins, folded, 0, given_at_y)
        # One wave along x at a time stays in the cache. Each product takes the first axis away
        # and puts its result last, or the reverse.
        for k in range(count):
            _to_waves(into.waves[1], 0, my, sz * ins, before, k * given, (lines, 0, 1, my))
            _to_waves(into.waves[2], 0, mz, ins * my, lines, 0, (waves, 0, 1, mz))
            _multiply(d, spectrum, start + k, waves, products)
            _to_nodes(back.waves[2], 0, mz, outs * my, (products, 0, 1, mz), lines, 0)
            _to_nodes(back.waves[1], 0, my, tz * outs, (lines, 0, 1, my), after, k * wanted)
        for y in range(ty):
            wanted_at_y = after, y * tz * outs, wanted, 1
            _to_nodes(back.waves[0], start, count, tz * outs, wanted_at_y, folded, 0)
            _unfold(outs, folded, back, y, fields)

    return convolve


@inlined
def _lengths(fold: Fold) -> tuple[int, int, int]:
    return len(fold.waves[0]), len(fold.waves[1]), len(fold.waves[2])


@inlined
def _signs(bit: int) -> Lanes:
    """1 in the lanes that are even along an axis, and −1 in the odd ones."""
    signs = splat(1.0)
    for k in range(LANES):
        signs = with_lane(signs, k, -1.0 if k & bit else 1.0)
    return signs


@inlined
def _sums_and_differences(values: Lanes) -> Lanes:
    """From the values at a node and its seven images to the eight parts, and back."""
    values = crossed(values, 4) + _signs(4) * values
    values = crossed(values, 2) + _signs(2) * values
    return crossed(values, 1) + _signs(1) * values


@inlined
def _image(fold: Fold, x: int, y: int, z: int, k: int) -> int:
    """The number of the node in lane k; negative if the box has none."""
    return int(fold.nodes[0][k >> 2, x] + fold.nodes[1][k >> 1 & 1, y] + fold.nodes[2][k & 1, z])


@inlined
def _fold(channels: int, values: Floats, scale: float, fold: Fold, y: int, folded: Floats) -> None:
    """Into (x, z, channels), of which there are three or four."""
    for place, (x, z) in enumerate(np.ndindex(_lengths(fold)[::2])):
        a = b = c = last = splat(0.0)
        for k in range(LANES):
            node = _image(fold, x, y, z, k)
            if node >= 0:
                at = np.uint64(node * channels)
                a, b = with_lane(a, k, values[at]), with_lane(b, k, values[at + np.uint64(1)])
                c = with_lane(c, k, values[at + np.uint64(2)])
                last = with_lane(last, k, values[at + np.uint64(channels - 1)])
        for channel in range(channels):
            parts = _sums_and_differences(scale * (a, b, c, last)[channel])
            store(folded, (place * channels + channel) * LANES, parts)


@inlined
def _unfold(channels: int, folded: Floats, fold: Fold, y: int, values: Floats) -> None:
    """From (x, z, channels), which it overwrites."""
    # Eight channels of eight nodes are turned at once, if there are so many.
    turned = LANES * (channels >= LANES)
    for place, (x, z) in enumerate(np.ndindex(_lengths(fold)[::2])):
        start = place * channels * LANES
        for at in range(start, start + channels * LANES, LANES):
            store(folded, at, _sums_and_differences(load(folded, at)))
        if turned:
            transpose(folded, start, folded, start)
        for k in range(LANES):
            node = _image(fold, x, y, z, k)
            if node >= 0 and turned:
                store(values, node * channels, load(folded, start + k * LANES))
            for c in range(turned, channels if node >= 0 else 0):
                values[np.uint64(node * channels + c)] = folded[np.uint64(start + c * LANES + k)]


@inlined
def _to_waves(
    waves: Floats, first: int, count: int, width: int, values: Floats, start: int, result: _Matrix
) -> None:
    """From (nodes, width) values at `start` to (waves, width)."""
    matrix, given = (waves, first, 1, waves.shape[1]), (values, start, width, 1)
    _product((count, len(waves), width), matrix, given, result)


@inlined
def _to_nodes(
    waves: Floats, first: int, count: int, width: int, given: _Matrix, result: Floats, start: int
) -> None:
    """From (waves, width) values to (nodes, width) at `start`."""
    matrix = waves, first, waves.shape[1], 1
    _product((len(waves), count, width), matrix, given, (result, start, width, 1))


@inlined
def _at(matrix: _Matrix, row: int, column: int) -> int:
    return (matrix[1] + row * matrix[2] + column * matrix[3]) * LANES


@inlined
def _product(sizes: tuple[int, int, int], a: _Matrix, b: _Matrix, result: _Matrix) -> None:
    """a b in each lane, a few rows by three columns at a time. At the edges some are done twice."""
    rows, inner, columns = sizes
    for j0 in range(0, columns, 3):
        js = j0, min(j0 + 1, columns - 1), min(j0 + 2, columns - 1)
        for i0 in range(0, rows, _ROWS):
            four = i0, min(i0 + 1, rows - 1), min(i0 + 2, rows - 1), min(i0 + 3, rows - 1)
            s0 = s1 = s2 = s3 = splat(0.0), splat(0.0), splat(0.0)
            for k in range(inner):
                row = _entry(b, k, js[0]), _entry(b, k, js[1]), _entry(b, k, js[2])
                s0 = plus_scaled(s0, _entry(a, four[0], k), row)
                s1 = plus_scaled(s1, _entry(a, four[1], k), row)
                s2 = plus_scaled(s2, _entry(a, four[2], k), row)
                s3 = plus_scaled(s3, _entry(a, four[3], k), row)
            for i in range(_ROWS):
                for j in range(3):
                    store(result[0], _at(result, four[i], js[j]), (s0, s1, s2, s3)[i][j])


@inlined
def _entry(matrix: _Matrix, row: int, column: int) -> Lanes:
    return load(matrix[0], _at(matrix, row, column))


@inlined
def _traded(values: Lanes, bits: int) -> Lanes:
    """Cosines for sines, and sines for minus cosines, along the two axes with these bits."""
    if bits == 6:
        return _signs(4) * _signs(2) * crossed(values, 6)
    if bits == 5:
        return _signs(4) * _signs(1) * crossed(values, 5)
    return _signs(2) * _signs(1) * crossed(values, 3)


@inlined
def _multiply(d: int, spectrum: Floats, plane: int, waves: Floats, products: Floats) -> None:
    amplitudes = spectrum.reshape(len(spectrum), spectrum.shape[1], -1)
    count, bits = amplitudes.shape[2], (4, 2 if d == 3 else 1, 1)
    for k in range(count):
        for a in range(d):
            drag = splat(0.0)
            for b in range(d):
                c = component(d, a, b)
                w, wg = load(waves, k * LANES), load(waves, ((1 + b) * count + k) * LANES)
                if a != b:
                    w, wg = _traded(w, bits[a] | bits[b]), _traded(wg, bits[a] | bits[b])
                drag += amplitudes[c, plane, k] * wg
                if a <= b:
                    store(products, (c * count + k) * LANES, amplitudes[c, plane, k] * w)
            store(products, ((len(spectrum) + a) * count + k) * LANES, drag)
