"""∫∫ f(v) g(v′) K(|v − v′|) dv dv′ in 3D, at a cost that is linear in the points of f and g.

About one centre, K is a Legendre series in the angle between v and v′, and is interpolated in their
lengths. So each distribution enters only by its spherical harmonics on a few dozen spheres.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from landau_mpi.arrays import Floats, Integers
from landau_mpi.jit import kernel
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments

Kernel = Callable[[Floats], Floats]
# Radii, and for each degree the harmonics on them, [sphere, order].
_Spheres = tuple[Floats, list[Floats]]

# The next degree is taken while the last two terms of the series have over this share of its sum.
_DEGREES, _REST = (12, 24, 48, 96), 1e-3
# Spheres are at most this far apart in asinh(radius/typical radius), and at least so many.
_WIDEST, _FEWEST, _STENCIL = 0.05, 16, 6
# A Maxwellian's radii, in thermal speeds. The fusion of a cold one lies far out.
_RADII = np.arange(0.05, 14, 0.1)


class Quadrature(NamedTuple):
    """This rank's (3, n) velocities and weights. With an `axis`, each is a ring about that."""

    velocities: Floats
    weights: Floats
    axis: Floats | None = None


class Cloud(NamedTuple):
    """Without points, it is the Maxwellian of the moments."""

    moments: Moments
    points: Quadrature | None = None


def pair_integrals(ranks: Ranks, kernels: Sequence[Kernel], f: Cloud, g: Cloud) -> Floats:
    """For each kernel. The centre is that of a Maxwellian, or else of the narrower cloud."""
    f, g = sorted((f, g), key=lambda cloud: (cloud.points is not None, cloud.moments.variance))
    if f.points is None:
        return _terms(kernels, *_about_a_maxwellian(ranks, f.moments, g), 0)[:, 0]
    assert g.points
    for degree in _DEGREES:
        a = _on_spheres(ranks, f.points, f.moments.drift, degree)
        b = a if f is g else _on_spheres(ranks, g.points, f.moments.drift, degree)
        terms = ranks.on_root(partial(_terms, kernels, a, b, degree))
        sums = terms.sum(axis=1)
        if (np.abs(terms[:, -2:]).sum(axis=1) <= _REST * sums).all():
            break
    return np.asarray(sums)


def _about_a_maxwellian(ranks: Ranks, own: Moments, other: Cloud) -> tuple[_Spheres, _Spheres]:
    """Between two Maxwellians, the relative velocity has the sum of their variances."""
    variance = own.variance + other.moments.variance * (other.points is None)
    shares = _RADII**2 * np.exp(-(_RADII**2) / 2)
    first = math.sqrt(variance) * _RADII, [own.density / shares.sum() * shares[:, np.newaxis]]
    if other.points is None:
        distance = math.dist(own.drift, other.moments.drift)
        return first, (np.array([distance]), [np.array([[other.moments.density]])])
    return first, _on_spheres(ranks, other.points, own.drift, 0)


def _on_spheres(ranks: Ranks, points: Quadrature, centre: Floats, degree: int) -> _Spheres:
    """Rings have one harmonic of each degree, since the centre is on their axis."""
    v, weights = points.velocities - centre[:, np.newaxis], np.ascontiguousarray(points.weights)
    radii = np.sqrt(np.einsum("an,an->n", v, v)) + 1e-100
    density, logs = ranks.sum([np.abs(weights).sum(), np.abs(weights) @ np.log(radii)])
    typical = math.exp(logs / density)
    places = np.arcsinh(radii / typical)
    low, high = ranks.min(places.min(initial=np.inf)), ranks.max(places.max(initial=0.0))
    step = min(_WIDEST, (high - low) / _FEWEST + 1e-9)
    nodes = low + step * (np.arange(int((high - low) / step) + _STENCIL) - (_STENCIL // 2 - 1))
    counts = 1 + 2 * np.arange(degree + 1) * (points.axis is None)
    sums, starts = np.zeros((len(nodes), counts.sum())), np.cumsum(counts) - counts
    directions = np.ascontiguousarray(
        (v if points.axis is None else np.outer([0, 0, 1], points.axis @ v)) / radii
    )
    _add_harmonics(directions, weights, (places - low) / step, starts + counts // 2, sums)
    ranks.add_up([sums])
    return typical * np.sinh(nodes), np.split(sums, starts[1:], axis=1)


def _terms(kernels: Sequence[Kernel], a: _Spheres, b: _Spheres, degree: int) -> Floats:
    """The series, [kernel, degree]."""
    cosines, weights = legendre.leggauss(degree + 24)
    r, s = a[0][:, np.newaxis, np.newaxis], b[0][:, np.newaxis]
    distances = np.sqrt(np.abs((r - s) ** 2 + 2 * r * s * (1 - cosines)))
    to_series = legendre.legvander(cosines, degree) * np.outer(weights, np.arange(degree + 1) + 0.5)
    products = np.dstack([x @ y.T for x, y in zip(a[1], b[1], strict=True)])
    return np.array([(each(distances) @ to_series * products).sum(axis=(0, 1)) for each in kernels])


@kernel
def _add_harmonics(
    directions: Floats, weights: Floats, places: Floats, middles: Integers, sums: Floats
) -> None:
    """Schmidt's real harmonics, whose products of one degree add up to its Legendre polynomial.

    Each degree has order 0 in its column of `middles`, and any others on either side of that.
    """
    size, found = len(middles), np.ones(sums.shape[1])
    has_orders = len(found) > size
    rises, falls, corners = np.zeros((size, size)), np.zeros((size, size)), np.ones(size)
    for n in range(1, size):
        corners[n] = math.sqrt(1 - 0.5 / n) if n > 1 else 1.0
        for m in range(n):
            rises[n, m] = (2 * n - 1) / math.sqrt(n * n - m * m)
            falls[n, m] = math.sqrt(((n - 1) ** 2 - m * m) / (n * n - m * m))
    for i in range(len(weights)):
        x, y, z = directions[0, i], directions[1, i], directions[2, i]
        real, imaginary = 1.0, 0.0
        for n in range(1, size):
            now, old, older = middles[n], middles[n - 1], middles[max(n - 2, 0)]
            for m in range((1 - n) * has_orders, 1 + (n - 1) * has_orders):
                rise, fall = rises[n, abs(m)], falls[n, abs(m)]
                found[now + m] = rise * z * found[old + m] - fall * found[max(older + m, 0)]
            if has_orders:
                real, imaginary = real * x - imaginary * y, real * y + imaginary * x
                real, imaginary = corners[n] * real, corners[n] * imaginary
                found[now + n], found[now - n] = real, imaginary
        first = int(places[i])
        for node in range(_STENCIL):
            share, scale = weights[i], 1
            for other in range(_STENCIL):
                if other != node:
                    share *= places[i] - first + _STENCIL // 2 - 1 - other
                    scale *= node - other
            row, share = sums[first + node], share / scale
            for k in range(len(found)):
                row[k] += share * found[k]
