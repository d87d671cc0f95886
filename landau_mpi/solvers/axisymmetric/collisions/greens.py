"""The radial factors of the potentials' Green's functions, for each Legendre mode.

Proper velocities form a hyperbolic space, in which two particles are their relative rapidity ρ
apart. With r = cosh ρ and w = sinh ρ, the kernel of Beliaev and Budker is r²/w across the line
between them. Its integral over f′/γ′ is ∇∇G + X, and the drag is 2∇H, where G, X and H have the
kernels 2w − ρr, ρr and r/w − ρ (Braams and Karney, 1989). Classically X vanishes, and G and H are
Rosenbluth's, with the kernels |z| and 1/|z|.
"""

import math
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.physics.relativity import lorentz
from landau_mpi.solvers.axisymmetric.cells.splines import gauss_rule

# The parts that are made of the integrals. The diffusion along the speed is ALONG·P_l, across it
# ACROSS·P_l + CURVE·P_l″, and between the two MIXED·P_l′. H comes over γ, and H_V is u γ ∂H/∂u.
# K and K_V are the same for what a particle's own inertia adds to an exchange. R is half the trace.
ALONG, ACROSS, CURVE, MIXED, H, H_V, K, K_V, R = range(9)


@dataclass(frozen=True)
class Greens:
    """Integrals over slower partners, and as many over faster ones, of (x_</x_>)^n f′ u′ du′.

    `powers` has n by [side, integral, mode]. `factors` weigh the partners, by [side, integral,
    mode, place], and `mixing` makes the parts of them, by [mode, part, integral] and maybe speed.
    """

    powers: Integers
    factors: Floats
    mixing: Floats

    def parts(self, sums: Floats) -> Floats:
        """From [species, integral, mode, speed] to [species, mode, part, speed]."""
        if self.mixing.ndim == 3:
            return self.mixing @ sums.swapaxes(1, 2)
        return np.asarray(np.einsum("lpkv,sklv->slpv", self.mixing, sums))


def bases(speeds: Floats, light: float) -> Floats:
    """x = 2c tanh(ρ/2), as whose powers the modes rise and fall."""
    return 2 * speeds / (1 + lorentz(speeds**2, light))


def greens(count: int, speeds: Floats, places: Floats, light: float) -> Greens:
    """For the modes under `count`, at `speeds`, from partners at `places`."""
    degree = np.arange(count)
    if math.isfinite(light):
        return _relativistic(degree, speeds / light, places / light)
    # Each of the four integrals then goes as one power of the speed.
    above, below, zero = 1 / (2 * degree + 3), -1 / (2 * degree - 1), 0 * degree
    g, h = np.array([above, below, above, below]), np.array([zero, zero + 1, zero + 1, zero])
    power = np.array([-degree - 1, 1 - degree, degree + 2, degree])
    of_h = h, (power - 2) * h
    parts = np.array([power * (power - 1) * g, power * g, g, (power - 1) * g, *of_h, *of_h, h])
    mixing = np.ascontiguousarray((4 * math.pi / (2 * degree + 1) * parts).transpose(2, 0, 1))
    powers = np.array([[degree + 3, degree + 1], [degree, degree - 2]])
    return Greens(powers, np.ones((2, 1, 1, len(places))), mixing)


# All kernels are divided differences in a² of cosh(aρ)/w, whose modes are products of two
# functions. Those are held at a² = 0, 1 and 4, and as differences for (4, 0), (1, 1) and (4, 4).
_AT_0, _AT_1, _AT_4, _FROM_4_TO_0, _TWICE_1, _TWICE_4 = range(6)
_TIMES_SQUARE = np.diag([0.0, 1, 4, 0, 1, 4])
_TIMES_SQUARE[[_FROM_4_TO_0, _TWICE_1, _TWICE_4], [_AT_4, _AT_1, _AT_4]] = 1.0


def _relativistic(degree: Integers, p: Floats, partners: Floats) -> Greens:
    """Speeds are in units of c."""
    count, gamma, x = len(degree), lorentz(p**2, 1.0), bases(p, 1.0)
    own, theirs = (_functions(count, speeds) for speeds in (p, partners))
    # Slower partners bring the orders l, to meet −l − 1, and faster ones the other way round.
    orders = np.array([-degree - 1, degree])
    weights = partners / bases(partners, 1.0) / lorentz(partners**2, 1.0)
    factors = theirs[count + orders[::-1], _AT_1:].swapaxes(1, 2) * weights

    n, values = orders[..., np.newaxis, np.newaxis], own[count + orders]
    higher = own[count + orders + 1]
    slopes = n * gamma * values + (_TIMES_SQUARE @ higher - (n + 1) ** 2 * higher) * p * x / (
        2 * n + 3
    )
    curves = n * (n + 1) * values + (_TIMES_SQUARE @ values - values) * p**2 - 2 * gamma * slopes
    (g, x_part, h, k, r), (g_v, _, h_v, k_v, _), (g_vv, *_) = map(
        _kernels, (values, slopes, curves)
    )
    parts = [
        gamma * (g_vv / p**2 + x_part),
        g_v / p**2 + x_part / gamma,
        g / (gamma * p**2),
        (g_v - gamma * g) / p**2,
        *(h / gamma, h_v, k / gamma, k_v + p**2 * r / gamma, r),
    ]
    mixing = np.stack(parts, axis=1) * (4 * math.pi / (2 * degree + 1)).reshape(-1, 1, 1, 1)
    powers = np.array([degree + 1, degree])[:, np.newaxis].repeat(factors.shape[1], axis=1)
    return Greens(powers, factors, mixing)


def _kernels(own: Floats) -> Floats:
    """By Leibniz's rule, what each integral brings to G, X, H, K and R: [mode, integral, speed].

    K has the kernel 1/w − w, and R has r²/w.
    """
    # The first index is the kernel, and the second the partner's function.
    differences = np.zeros((6, 6, 6))
    differences[[_AT_1, _AT_4], [_AT_1, _AT_4], [_AT_1, _AT_4]] = 1.0
    ends = {_FROM_4_TO_0: (_AT_4, _AT_0), _TWICE_1: (_AT_1, _AT_1), _TWICE_4: (_AT_4, _AT_4)}
    for between, (first, last) in ends.items():
        differences[between, first, between] = differences[between, between, last] = 1.0
    _, at_1, at_4, w_over_2, rho_over_2, rho_r_over_2 = differences[:, _AT_1:]
    g, h = 4 * w_over_2 - 2 * rho_r_over_2, at_1 - 2 * rho_over_2
    kernels = np.array([g, 2 * rho_r_over_2, h, at_4 - 6 * w_over_2, at_4 - 2 * w_over_2])
    found = kernels[:, np.newaxis, np.newaxis] @ own
    return np.asarray(found.swapaxes(1, 2).reshape(len(kernels), own.shape[1], -1, own.shape[-1]))


def _functions(count: int, p: Floats) -> Floats:
    """Those of the orders from −count to count, over x^order: [order, function, speed].

    The highest two are integrals of positive terms. From there the recurrence is stable.
    """
    points, weights = (x[48:, np.newaxis] for x in gauss_rule(96))
    rapidity, x = np.arcsinh(p), bases(p, 1.0)
    t = rapidity * (2 * points - 1)
    sinh, cosh = np.sinh(t), np.cosh(t)
    seeds = [1 + 0 * t, cosh, 1 + 2 * sinh**2, sinh**2 / 2, t * sinh / 2, t * sinh * cosh / 2]
    hump = np.sinh((rapidity + t) / 2) * np.sinh((rapidity - t) / 2) / np.sinh(rapidity / 2) ** 2
    found = np.empty((2 * count + 1, len(seeds), len(p)))
    for n in (count, count - 1):
        scale = 2 * np.prod(1 + 0.5 / np.arange(1, n + 1)) * rapidity / p
        found[count + n] = scale * np.einsum("fgv,gv->fv", seeds, weights * hump**n)
    step = lorentz(p**2, 1.0) * x / p
    for n in range(count, 1 - count, -1):
        back = (_TIMES_SQUARE @ found[count + n] - n**2 * found[count + n]) / (4 * n**2 - 1)
        found[count + n - 2] = step * found[count + n - 1] + x**2 * back
    return found
