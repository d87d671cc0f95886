"""Distributions over proper velocities that have a given drift, pressures or mean energy."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics import juttner
from landau_mpi.physics.distributions import Profile
from landau_mpi.physics.formula import parse_formula
from landau_mpi.physics.kappa import Kappa
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.relativity import kinetic_energy, lorentz, proper_speed

_MOST_ROUNDS = 60  # each of which at least halves an error


@dataclass(frozen=True)
class Juttner(Profile):
    """Unequal temperatures stretch it along the axes. The drift of its `moments` is proper."""

    moments: Moments
    light: float

    def at(self, v: Sequence[Floats]) -> Floats:
        own, light = self.moments, self.light
        boost, gamma = lorentz(float(own.drift @ own.drift), light), lorentz(_squares(v), light)
        shift = sum(x * u for x, u in zip(v, own.drift, strict=True)) / light**2 / (1 + boost)
        at_rest = zip(v, own.drift, self._stretches, strict=True)
        squares = _squares([(x + u * (shift - gamma)) / s for x, u, s in at_rest])
        whole = (2 * math.pi * own.variance) ** 1.5 * juttner.volume(own.variance / light**2)
        return own.density / float(boost * whole * self._stretches.prod()) * self._shape(squares)

    def bounds(self) -> Floats:
        drift, light = self.moments.drift, self.light
        reach = self._stretches * proper_speed(32 * self.moments.variance, light)
        turn = np.outer(drift, drift) / light**2 / (1 + lorentz(float(drift @ drift), light))
        sides = np.linalg.norm((np.eye(3) + turn) * reach, axis=1)
        shifts = np.outer([1, lorentz(float(reach.max() ** 2), light)], drift)
        farthest = shifts[1] + np.outer([-1, 1], sides)
        return np.array([f([*farthest, *shifts], axis=0) for f in (np.min, np.max)])

    def _shape(self, squares: Floats) -> Floats:
        return np.exp(-kinetic_energy(squares, self.light) / self.moments.variance)

    @cached_property
    def _stretches(self) -> Floats:
        variances = self.moments.variances
        return _stretches(self._shape, variances, self.light) if np.ptp(variances) else np.ones(3)


def relativistic_kappa(moments: Moments, kappa: float, light: float) -> Kappa:
    """It has the classical shape, in the proper velocities of its own frame."""
    square, drift = (2 * kappa - 3) * moments.variance, moments.drift.tolist()
    shape = lambda squares: np.exp(-(kappa + 1) * np.log1p(squares / square))  # noqa: E731
    squares = square * _stretches(shape, moments.variances, light) ** 2
    boost = lorentz(math.hypot(*drift) ** 2, light)
    along = " + ".join(f"({u!r}) * v{axis}" for axis, u in zip("xyz", drift, strict=True))
    shift = f"(({along}) / {light**2 * (1 + boost)!r} - sqrt(1 + v^2 / {light**2!r}))"
    axes = zip("xyz", drift, squares.tolist(), strict=True)
    offsets = " + ".join(f"(v{a}{f' + ({u!r}) * {shift}' * bool(u)})^2 / {s!r}" for a, u, s in axes)
    logs = math.lgamma(kappa + 1) - math.lgamma(kappa - 0.5) - np.log(math.pi * squares).sum() / 2
    peak = moments.density * math.exp(logs) / boost
    return Kappa(parse_formula(f"{peak!r} * exp(-{kappa + 1!r} * log1p({offsets}))", 3), moments)


def fast_speed(energy: float, spread: float, is_beam: bool, light: float) -> float:
    """The proper speed at the peak of a fast beam or shell with this mean energy per unit mass."""
    x = np.linspace(max(1 - 9 * spread, 0.0), 1 + 9 * spread, 513)
    weights = x * np.exp(-(((x - 1) / spread) ** 2) / 2)
    weights *= -np.expm1(-2 * x / spread**2) if is_beam else x
    speed = proper_speed(energy, light)
    for _ in range(_MOST_ROUNDS):
        mean = np.average(kinetic_energy((speed * x) ** 2, light), weights=weights)
        speed *= math.sqrt(energy / mean)
    return speed


def _stretches(shape: Callable[[Floats], Floats], variances: Floats, light: float) -> Floats:
    """By axis, the factors that give a function of u² these pressures over m n."""
    places = np.arange(0.05, 30, 0.1)
    speeds = math.sqrt(variances.mean()) * np.sinh(places)
    radial = shape(speeds**2) * speeds**2 * np.cosh(places)
    z, angular = (x[16:] for x in np.polynomial.legendre.leggauss(32))
    turns = np.sin((np.arange(16) + 0.5) * math.pi / 32)[:, np.newaxis] ** 2
    directions = np.reshape(
        [turns * (1 - z**2), (1 - turns) * (1 - z**2), 0 * turns + z**2], (3, -1)
    )
    weights = np.outer(radial, np.tile(angular, 16))
    weights *= speeds[:, np.newaxis] ** 2 / weights.sum()
    squares = variances / variances.mean()
    for _ in range(_MOST_ROUNDS):
        gamma = lorentz(np.outer(speeds**2, squares @ directions), light)
        squares, before = variances / (directions @ (weights / gamma).sum(axis=0)), squares
        if np.allclose(squares, before, 1e-12, 0.0):
            break
    return np.asarray(np.sqrt(squares))


def _squares(v: Sequence[Floats]) -> Floats:
    return np.asarray(sum(x**2 for x in v))
