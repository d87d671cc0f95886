"""D = A∗w and b = A∗(wG) from one small box of nodes to another, by products of matrices.

Along an axis, the kernel at offsets under M is a sum of M cosines, or of M sines if it is odd, with
the wavenumbers π(k + ½)/M. So the convolution is diagonal in those waves, but that an odd axis
trades cosines for sines. About the boxes' middle, the cosines see only the even part of the values
and the sines the odd part, which halves the work. On a small mesh this beats an FFT: nothing is
padded or complex, and any size will do.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate

import numpy as np

from landau_mpi.arrays import Floats, NodeBox, Shape, aligned_zeros
from landau_mpi.jit.lanes import LANES
from landau_mpi.solvers.particle.pairs.mesh.channels import field_channels
from landau_mpi.solvers.particle.pairs.mesh.parities import (
    ABSENT,
    AXIS_BITS,
    Fold,
    convolution_kernel,
)

# By dimension, the largest mesh that every rank may hold whole, and on which waves beat an FFT.
MOST_NODES = {2: 100**2, 3: 36**3}
# Its product with the kernel takes about as long as so many multiply-adds.
_COST_OF_A_WAVE = 40
# To take part in a convolution costs about this share of a rank's work, however few its waves.
_SLIVER = 0.12


def wave_counts(source: NodeBox, target: NodeBox) -> Shape:
    pairs = zip(source, target, strict=True)
    return tuple(max(b.stop - a.start, a.stop - b.start) for a, b in pairs)


def dealt_waves(
    boxes: Sequence[tuple[NodeBox, NodeBox]],
    rank: int,
    size: int,
    factors: Sequence[float] | None = None,
) -> list[range]:
    """A rank's waves for each source and target, whose convolutions may cost more by `factors`.

    Each rank gets a stretch of all the waves, laid end to end. Every rank that shares in a
    convolution pays its fixed costs, and this way few do.
    """
    pairs = zip(boxes, factors or [1.0] * len(boxes), strict=True)
    costs = [_cost(*pair) * factor for pair, factor in pairs]
    ends, waves = [*accumulate(costs, initial=0.0)], []

    def cut(before: int) -> float:
        even = ends[-1] * before / size
        nearest = min(ends, key=lambda end: abs(end - even))
        return nearest if abs(nearest - even) < _SLIVER * ends[-1] / size else even

    for pair, cost, start in zip(boxes, costs, ends, strict=False):
        shares = (min(max((cut(before) - start) / cost, 0.0), 1.0) for before in (rank, rank + 1))
        waves.append(range(*(round(share * wave_counts(*pair)[0]) for share in shares)))
    return waves


@lru_cache(maxsize=256)
def _cost(source: NodeBox, target: NodeBox) -> int:
    """In multiply-adds of vectors."""
    counts, d = wave_counts(source, target), len(source)
    cost = _COST_OF_A_WAVE * math.prod(counts)
    for channels, box in ((d + 1, source), (field_channels(d), target)):
        folded = tuple(
            min(len(own), max(2 * own[-1] - mirror, mirror - 2 * own[0]) // 2 + 1)
            for own, mirror in zip(box, _mirrors(source, target), strict=True)
        )
        cost += channels * sum(math.prod(counts[: k + 1] + folded[k:]) for k in range(d))
    return cost


def to_amplitudes(count: int, is_odd: bool) -> Floats:
    """The matrix from a kernel's values at the offsets 0, 1, 2, … to its waves' amplitudes."""
    offsets = np.arange(float(count))
    return _waves(count, offsets)[..., int(is_odd)].T * np.where(offsets, 2 / count, 1 / count)


class Convolution:
    """The part of the fields on the target that comes through a share of the first axis's waves.

    Amplitudes are (A_ab with a ≤ b, waves…), for the `wave_counts` of the two boxes.
    """

    def __init__(self, source: NodeBox, target: NodeBox, amplitudes: Floats, share: range) -> None:
        (into, back), self._convolve = _folds(source, target), convolution_kernel(len(target))
        spectrum = amplitudes.reshape(*amplitudes.shape[:2], -1, amplitudes.shape[-1])
        self._way = into, spectrum, share.start, share.stop, back

    def __call__(self, charges: Floats, scale: float, fields: Floats) -> None:
        """Overwrite the fields, with the amplitudes taken times `scale`."""
        self._convolve(charges.ravel(), float(scale), *self._way, fields.ravel())


def _waves(count: int, places: Floats) -> Floats:
    """(places, waves, 2): the cosine and the sine."""
    angles = np.outer(places, np.pi * (np.arange(count) + 0.5) / count)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


@lru_cache(maxsize=128)
def _folds(source: NodeBox, target: NodeBox) -> tuple[Fold, Fold]:
    counts, mirrors = wave_counts(source, target), _mirrors(source, target)
    return _fold(source, mirrors, counts), _fold(target, mirrors, counts)


def _mirrors(source: NodeBox, target: NodeBox) -> list[int]:
    return [min(a[0], b[0]) + max(a[-1], b[-1]) for a, b in zip(source, target, strict=True)]


def _fold(box: NodeBox, mirrors: list[int], counts: Shape) -> Fold:
    """Along each axis, a node's image is its mirror less itself."""
    nodes, values = [], []
    for axis, (own, mirror) in enumerate(zip(box, mirrors, strict=True)):
        upper = np.arange(-(-mirror // 2), max(own.stop, mirror - own.start + 1))
        places = np.array([upper, mirror - upper]) - own.start
        is_there = (places >= 0) & (places < len(own))
        is_there[1] &= 2 * upper != mirror
        kept, stride = is_there.any(axis=0), math.prod(map(len, box[axis + 1 :]))
        nodes.append(np.ascontiguousarray(np.where(is_there, places * stride, ABSENT)[:, kept]))
        values.append(_waves(counts[axis], upper[kept].astype(float) - mirror / 2))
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
