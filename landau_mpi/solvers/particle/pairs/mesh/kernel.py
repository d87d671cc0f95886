"""The collision kernel as the mesh sees it, in units of the mesh spacing."""

import math
from functools import cache
from itertools import product

import ducc0.fft
import numpy as np

from landau_mpi.arrays import Floats, Shape, along_each_axis, axis_pairs
from landau_mpi.parallel import Ranks
from landau_mpi.solvers.particle.pairs.mesh.settings import MeshSettings
from landau_mpi.solvers.particle.pairs.mesh.splines import spline_window
from landau_mpi.solvers.particle.pairs.mesh.waves import to_amplitudes


def smoothing_series(gamma: float, settings: MeshSettings) -> Floats:
    """Inside the near radius ρ, the mesh has |z|^γ replaced by ρ^γ Σ_k c_k (|z|²/ρ² − 1)^k.

    These are the c_k: those of the Taylor series, so the two join smoothly.
    """
    k = np.arange(settings.order - 1)
    return np.concatenate([[1.0], np.cumprod((gamma / 2 - k) / (k + 1))])


def kernel_spectrum(
    ranks: Ranks, gamma: float, settings: MeshSettings, periods: tuple[int, ...]
) -> Floats:
    """The real transforms of A_ab (a ≤ b) on a periodic mesh, less the splines' smoothing.

    The axes are this rank's share of the last wavenumber, the component, and the other
    wavenumbers. Only that share is ever held, and the 1/size of the inverse FFT is included.
    Along each axis a component is even or odd, so only z ≥ 0 and k ≥ 0 are needed. The periods
    must be even.
    """
    d, halves = len(periods), [period // 2 + 1 for period in periods]
    components, share = axis_pairs(d), ranks.share(halves[-1])
    half = np.empty((len(share), len(components), *halves[:-1]))
    if not share:
        return half
    offsets = [np.arange(float(count)) for count in halves]
    for x in range(halves[0]):
        z = [offsets[0][x], *np.ix_(*offsets[1:])]
        r2 = np.asarray(sum(component**2 for component in z))
        radial = _radial(r2, gamma, settings)
        for index, (a, b) in enumerate(components):
            # The sign of −z_a z_b goes against the i² of its two sines.
            plane = radial * (r2 - z[a] ** 2 if a == b else z[a] * z[b])
            if x == 0 and a == b and not settings.near_radius:
                plane.flat[0] = kernel_at_origin(d, gamma)
            _transform(plane.T, is_odd_along((a, b), d - 1))
            half[:, index, x] = plane.T[share.start : share.stop]
    for (index, pair), axis in product(enumerate(components), range(d - 1)):
        _transform(half[:, index].swapaxes(0, axis + 1), is_odd_along(pair, axis))
    windows = [spline_window(settings.order, p)[: p // 2 + 1] ** 2 * p for p in periods]
    half /= math.prod(np.ix_(windows[-1][share.start : share.stop], np.ones(1), *windows[:-1]))
    return half


def kernel_amplitudes(spectrum: Floats, counts: Shape) -> Floats:
    """From a whole `kernel_spectrum`, the same kernel at offsets under `counts`, in so many waves.

    The component is the first axis.
    """
    found = []
    for (a, b), half in zip(axis_pairs(len(counts)), np.moveaxis(spectrum, 0, -1), strict=True):
        odd = [is_odd_along((a, b), axis) for axis in range(len(counts))]
        matrices = [*map(_to_fewer_waves, half.shape, counts, odd)]
        # Two sines bring a factor i².
        found.append(along_each_axis(half if a == b else -half, matrices))
    return np.array(found)


def reflection_signs(d: int) -> Floats:
    """For each axis and component, its sign under a reflection."""
    return np.array(
        [[1.0 - 2 * is_odd_along(pair, axis) for pair in axis_pairs(d)] for axis in range(d)]
    )


def _to_fewer_waves(modes: int, count: int, is_odd: bool) -> Floats:
    """Each mode but the first and the last stands for k and −k."""
    angles = np.outer(np.arange(count), np.pi * np.arange(modes) / (modes - 1))
    values = (np.sin if is_odd else np.cos)(angles) * np.r_[1.0, np.full(modes - 2, 2.0), 1.0]
    return to_amplitudes(count, is_odd) @ values  # type: ignore[no-any-return]


def _transform(values: Floats, is_odd: bool) -> None:
    """In place and along the first axis, from half a period to its sines' or cosines' sums."""
    if is_odd:
        ducc0.fft.dst(values[1:-1], 1, axes=(0,), out=values[1:-1])
        values[[0, -1]] = 0.0
    else:
        ducc0.fft.dct(values, 1, axes=(0,), out=values)


def is_odd_along(pair: tuple[int, int], axis: int) -> bool:
    """Whether this component of A changes its sign under a reflection of the axis."""
    return pair.count(axis) == 1


def kernel_at_origin(d: int, gamma: float) -> float:
    """The value of A_aa at z = 0 that makes up for what a sum over nodes misses around there."""
    return -(d - 1) / d * _epstein_zeta(d, -gamma - 2)


def _radial(r2: Floats, gamma: float, settings: MeshSettings) -> Floats:
    radial = np.maximum(r2, 1.0) ** (gamma / 2)
    inside = r2 < settings.near_radius**2
    if inside.any():
        series = np.polynomial.Polynomial(smoothing_series(gamma, settings))
        radial[inside] = settings.near_radius**gamma * series(
            r2[inside] / settings.near_radius**2 - 1
        )
    return radial


@cache
def _epstein_zeta(d: int, s: float) -> float:
    """Σ |n|^−s over the integer lattice without its origin, continued to s < d by Ewald's split.

    With minus this at its origin, a lattice sum of |z|^−s f(z) has no error of order d − s.
    """
    if s == 0:
        return -1.0
    if s < 0 and s % 2 == 0:
        return 0.0
    grid = np.indices((9,) * d).reshape(d, -1) - 4
    squares = math.pi * np.delete((grid**2).sum(axis=0), 9**d // 2)
    nodes, weights = np.polynomial.laguerre.laggauss(60)
    t = 1 + nodes[:, np.newaxis] / squares
    integrals = weights @ (t ** (s / 2 - 1) + t ** ((d - s) / 2 - 1)) * np.exp(-squares) / squares
    total = integrals.sum() - 2 / s - 2 / (d - s)
    return float(math.pi ** (s / 2) / math.gamma(s / 2) * total)
