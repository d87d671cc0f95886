"""∫∫ f(v) g(v′) K(|v − v′|) dv dv′ in 3D, at a cost that is linear in the points of f and g.

About one centre, K is a Legendre series in the angle between v and v′, and is interpolated in their
lengths. So each distribution enters only by its spherical harmonics on a few dozen spheres.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import legendre

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments

Kernel = Callable[[Floats], Floats]
# Radii, and a row of harmonics for each.
_Spheres = tuple[Floats, Floats]

# The next degree is taken while the last two terms of the series have over this share of its sum.
_DEGREES, _REST = (12, 24, 48, 96), 1e-3
# Spheres are at most this far apart in asinh(radius/typical radius), and at least so many.
_WIDEST, _FEWEST, _STENCIL = 0.05, 16, 6
# A Maxwellian's radii, in thermal speeds. The fusion of a cold one lies far out.
_RADII = np.arange(0.05, 14, 0.1)


@dataclass(frozen=True)
class Cloud:
    """This rank's (3, n) velocities and weights; without them, the Maxwellian of the moments."""

    moments: Moments
    points: tuple[Floats, Floats] | None = None


def pair_integrals(ranks: Ranks, kernels: Sequence[Kernel], f: Cloud, g: Cloud) -> Floats:
    """For each kernel. The centre is that of a Maxwellian, or else of the narrower cloud."""
    f, g = sorted((f, g), key=lambda cloud: (cloud.points is not None, cloud.moments.variance))
    centre = f.moments.drift[:, np.newaxis]
    if f.points is None:
        return _terms(kernels, *_about_a_maxwellian(ranks, f.moments, g), 0)[:, 0]
    assert g.points
    for degree in _DEGREES:
        a = _on_spheres(ranks, f.points[0] - centre, f.points[1], degree)
        b = a if f is g else _on_spheres(ranks, g.points[0] - centre, g.points[1], degree)
        terms = ranks.on_root(partial(_terms, kernels, a, b, degree))
        sums = terms.sum(axis=1)
        if (np.abs(terms[:, -2:]).sum(axis=1) <= _REST * sums).all():
            break
    return np.asarray(sums)


def _about_a_maxwellian(ranks: Ranks, own: Moments, other: Cloud) -> tuple[_Spheres, _Spheres]:
    """Between two Maxwellians, the relative velocity has the sum of their variances."""
    variance = own.variance + other.moments.variance * (other.points is None)
    shares = _RADII**2 * np.exp(-(_RADII**2) / 2)
    first = math.sqrt(variance) * _RADII, own.density / shares.sum() * shares[:, np.newaxis]
    if other.points is None:
        distance = math.dist(own.drift, other.moments.drift)
        return first, (np.array([distance]), np.array([[other.moments.density]]))
    v, weights = other.points
    return first, _on_spheres(ranks, v - own.drift[:, np.newaxis], weights, 0)


def _on_spheres(ranks: Ranks, v: Floats, weights: Floats, degree: int) -> _Spheres:
    radii = np.sqrt(np.einsum("an,an->n", v, v)) + 1e-100
    density, logs = ranks.sum([np.abs(weights).sum(), np.abs(weights) @ np.log(radii)])
    typical = math.exp(logs / density)
    places = np.arcsinh(radii / typical)
    low, high = ranks.min(places.min(initial=np.inf)), ranks.max(places.max(initial=0.0))
    step = min(_WIDEST, (high - low) / _FEWEST + 1e-9)
    nodes = low + step * (np.arange(int((high - low) / step) + _STENCIL) - (_STENCIL // 2 - 1))
    sums = np.zeros((len(nodes), (degree + 1) ** 2))
    directions, weights = np.ascontiguousarray(v / radii), np.ascontiguousarray(weights)
    _add_harmonics(directions, weights, (places - low) / step, degree, sums)
    ranks.add_up([sums])
    return typical * np.sinh(nodes), sums


def _terms(kernels: Sequence[Kernel], a: _Spheres, b: _Spheres, degree: int) -> Floats:
    """The series, [kernel, degree]."""
    cosines, weights = legendre.leggauss(degree + 24)
    r, s = a[0][:, np.newaxis, np.newaxis], b[0][:, np.newaxis]
    distances = np.sqrt(np.abs((r - s) ** 2 + 2 * r * s * (1 - cosines)))
    to_series = legendre.legvander(cosines, degree) * np.outer(weights, np.arange(degree + 1) + 0.5)
    orders = [slice(n**2, (n + 1) ** 2) for n in range(degree + 1)]
    products = np.dstack([a[1][:, each] @ b[1][:, each].T for each in orders])
    return np.array([(each(distances) @ to_series * products).sum(axis=(0, 1)) for each in kernels])


@kernel
def _add_harmonics(
    directions: Floats, weights: Floats, places: Floats, degree: int, sums: Floats
) -> None:
    """Schmidt's real harmonics, whose products of one degree add up to its Legendre polynomial."""
    size = degree + 1
    rises, falls, corners = np.zeros((size, size)), np.zeros((size, size)), np.ones(size)
    for n in range(1, size):
        corners[n] = math.sqrt(1 - 0.5 / n) if n > 1 else 1.0
        for m in range(n):
            rises[n, m] = (2 * n - 1) / math.sqrt(n * n - m * m)
            falls[n, m] = math.sqrt(((n - 1) ** 2 - m * m) / (n * n - m * m))
    found = np.ones(size * size)  # degree n has its orders -n to n about the place n (n + 1)
    for i in range(len(weights)):
        x, y, z = directions[0, i], directions[1, i], directions[2, i]
        real, imaginary = 1.0, 0.0
        for n in range(1, size):
            now, old, older = n * (n + 1), n * (n - 1), (n - 1) * (n - 2)
            for m in range(1 - n, n):
                rise, fall = rises[n, abs(m)], falls[n, abs(m)]
                found[now + m] = rise * z * found[old + m] - fall * found[max(older + m, 0)]
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
            real, imaginary = corners[n] * real, corners[n] * imaginary
            found[now + n], found[now - n] = real, imaginary
        first = int(places[i])
        for node in range(_STENCIL):
            share = weights[i]
            for other in range(_STENCIL):
                if other != node:
                    share *= (places[i] - first + _STENCIL // 2 - 1 - other) / (node - other)
            row = sums[first + node]
            for k in range(len(found)):
                row[k] += share * found[k]
