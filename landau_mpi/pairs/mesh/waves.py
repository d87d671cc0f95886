"""D = A∗w and b = A∗(wG) from one small box of nodes to another, by products of matrices.

Along an axis, the kernel is given as a sum of cosines, or of sines if it is odd. So the convolution
is diagonal in those waves, but that an odd axis trades cosines for sines. About the boxes' middle,
the cosines see only the even part of the values and the sines the odd part, which halves the work.
On a small mesh this beats an FFT: nothing is padded or complex, and any size will do.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from landau_mpi.arrays import Box, Floats, aligned_zeros
from landau_mpi.jit.lanes import LANES
from landau_mpi.pairs.mesh.channels import field_channels
from landau_mpi.pairs.mesh.parities import ABSENT, AXIS_BITS, Fold, convolution_kernel

# By dimension, the largest mesh that every rank may hold whole, and on which waves beat an FFT.
MOST_NODES = {2: 100**2, 3: 36**3}


class Waves(NamedTuple):
    """The wavenumbers 2π (k + shift)/period along an axis, for k under `number`."""

    number: int
    period: int
    shift: float

    def at(self, places: Floats) -> Floats:
        """(places, waves, 2): the cosine and the sine."""
        angles = np.outer(places, 2 * np.pi * (np.arange(self.number) + self.shift) / self.period)
        return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def convolve_by_waves(
    charges: Floats,
    source: Box,
    target: Box,
    waves: tuple[Waves, ...],
    amplitudes: Floats,
    share: range,
    scale: float,
    fields: Floats | None = None,
) -> Floats:
    """The part of the fields on the target that comes through a share of the first axis's waves.

    Amplitudes are (A_ab with a ≤ b, waves…), to be taken times `scale`. Any given `fields` are
    overwritten and returned.
    """
    into, back = _folds(source, target, waves)
    if fields is None:
        fields = np.empty((*map(len, target), field_channels(len(target))))
    spectrum = amplitudes.reshape(len(amplitudes), waves[0].number, -1, waves[-1].number)
    convolution_kernel(len(target))(
        charges.ravel(), scale, into, spectrum, share.start, share.stop, back, fields.ravel()
    )
    return fields


@lru_cache(maxsize=128)
def _folds(source: Box, target: Box, waves: tuple[Waves, ...]) -> tuple[Fold, Fold]:
    mirrors = [min(a[0], b[0]) + max(a[-1], b[-1]) for a, b in zip(source, target, strict=True)]
    return _fold(source, mirrors, waves), _fold(target, mirrors, waves)


def _fold(box: Box, mirrors: list[int], waves: tuple[Waves, ...]) -> Fold:
    """Along each axis, a node's image is its mirror less itself."""
    nodes, values = [], []
    for axis, (own, mirror) in enumerate(zip(box, mirrors, strict=True)):
        upper = np.arange(-(-mirror // 2), max(own.stop, mirror - own.start + 1))
        places = np.array([upper, mirror - upper]) - own.start
        is_there = (places >= 0) & (places < len(own))
        is_there[1] &= 2 * upper != mirror
        kept, stride = is_there.any(axis=0), math.prod(map(len, box[axis + 1 :]))
        nodes.append(np.ascontiguousarray(np.where(is_there, places * stride, ABSENT)[:, kept]))
        values.append(waves[axis].at(upper[kept].astype(float) - mirror / 2))
    # In 2D, the middle axis has one node and one wave.
    if len(box) == 2:
        nodes.insert(1, np.array([[0], [ABSENT]]))
        values.insert(1, np.array([[[1.0, 0.0]]]))
    is_odd = np.arange(LANES) & np.array(AXIS_BITS)[:, np.newaxis] > 0
    x, y, z = (
        one.take(lanes, axis=2, out=aligned_zeros(*one.shape[:2], LANES))
        for one, lanes in zip(values, is_odd, strict=True)
    )
    return Fold((nodes[0], nodes[1], nodes[2]), (x, y, z))
