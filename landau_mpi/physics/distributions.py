"""Distributions given by a formula. Each is evaluated at points, or on a grid given by its axes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from landau_mpi.arrays import Floats

# A Gaussian is nothing this many standard deviations out.
_GAUSSIAN_REACH = 8.0


class Profile(ABC):
    def __call__(self, axes: Sequence[Floats]) -> Floats:
        """f at every combination of the axes' coordinates."""
        return self.at(np.ix_(*axes))

    @abstractmethod
    def at(self, v: Sequence[Floats]) -> Floats:
        """f at the velocities whose components are these arrays, broadcast together."""

    @abstractmethod
    def bounds(self) -> Floats | None:
        """The (2, d) corners of a box that holds all of f, if they are known."""


# f as a function of time.
Solution = Callable[[float], Profile]


@dataclass(frozen=True)
class Maxwellian(Profile):
    density: float
    drift: Floats
    variances: Floats

    def at(self, v: Sequence[Floats]) -> Floats:
        factors = (
            np.exp(-((x - u) ** 2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
            for x, u, variance in zip(v, self.drift, self.variances, strict=True)
        )
        return np.asarray(math.prod(factors, start=self.density))

    def bounds(self) -> Floats:
        return self.drift + np.outer([-1, 1], _GAUSSIAN_REACH * np.sqrt(self.variances))


@dataclass(frozen=True)
class BKW(Profile):
    """The solution of Bobylev, Krook and Wu for γ = 0, at the time when its parameter is K."""

    dimension: int
    density: float
    mass: float
    k: float

    def at(self, v: Sequence[Floats]) -> Floats:
        d, q = self.dimension, (1 - self.k) / (2 * self.k)
        gaussian = Maxwellian(self.density, np.zeros(d), np.full(d, self.k / self.mass)).at(v)
        return gaussian * np.maximum(1 - d * q + self.mass * q / self.k * _squares(v), 0.0)

    def bounds(self) -> Floats:
        reach = (_GAUSSIAN_REACH + 0.5) * math.sqrt(self.k / self.mass)
        return np.outer([-reach, reach], np.ones(self.dimension))


def bkw_parameter(dimension: int, offset: float, beta: float, time: float) -> float:
    """K(t), with β = Σ_s′ B_ss′ n_s′ / (m_s m_s′)."""
    return 1 - offset * math.exp(min(-2 * beta * (dimension - 1) * time, 700))


def earliest_bkw_time(dimension: int, offset: float, beta: float) -> float:
    """Before this time K < d/(d + 2), and the solution is negative at v = 0."""
    return math.log(offset * (dimension + 2) / 2) / (2 * beta * (dimension - 1))


@dataclass(frozen=True)
class Shell(Profile):
    """S⁻² exp(−S (|v| − σ)²/σ²), the start of the Rosenbluth problem, times `scale`."""

    dimension: int
    radius: float
    sharpness: float
    scale: float = 1.0

    def at(self, v: Sequence[Floats]) -> Floats:
        offsets = np.sqrt(_squares(v)) / self.radius - 1
        return np.exp(-self.sharpness * offsets**2) / self.sharpness**2 * self.scale

    def bounds(self) -> Floats:
        reach = self.radius * (1 + _GAUSSIAN_REACH / math.sqrt(2 * self.sharpness))
        return np.outer([-reach, reach], np.ones(self.dimension))


def fast_shell(dimension: int, density: float, speed: float, spread: float) -> Shell:
    """A Gaussian in speed, whose RMS width is `spread` times the speed."""
    shell = Shell(dimension, speed, 0.5 / spread**2)
    volume = 2 * (dimension - 1) * math.pi * speed**dimension * _radial(dimension - 1, spread)
    return replace(shell, scale=density * shell.sharpness**2 / volume)


@dataclass(frozen=True)
class Ring(Profile):
    """A shell in 3D, with its density gathered into a Gaussian in the pitch v_z/v."""

    shell: Shell
    pitch: float
    spread: float

    def at(self, v: Sequence[Floats]) -> Floats:
        width = math.sqrt(2) * self.spread
        ends = math.erf((1 - self.pitch) / width) + math.erf((1 + self.pitch) / width)
        offsets = (v[2] / np.sqrt(_squares(v) + 1e-300) - self.pitch) / width
        return self.shell.at(v) * np.exp(-(offsets**2)) * (4 / math.sqrt(math.pi) / width / ends)

    def bounds(self) -> Floats:
        fastest = self.shell.bounds()[1, 0]
        pitches = np.clip(self.pitch + _GAUSSIAN_REACH * self.spread * np.array([-1, 1]), -1, 1)
        along = np.outer([max(2 * self.shell.radius - fastest, 0.0), fastest], pitches)
        across = fastest * math.sqrt(1 - np.clip(0.0, *pitches) ** 2)
        return np.array([[-across, -across, along.min()], [across, across, along.max()]])


def mean_fast_energy(peak_energy: float, spread: float, is_beam: bool, dimension: int) -> float:
    """The mean energy of a fast beam or shell whose f peaks at the speed of `peak_energy`."""
    if is_beam:
        return peak_energy * (1 + dimension * spread**2)
    return peak_energy * _radial(dimension + 1, spread) / _radial(dimension - 1, spread)


def _radial(power: int, spread: float) -> float:
    """∫ x^power exp(−(x − 1)²/2 spread²) dx over x > 0, by parts."""
    below = spread * math.sqrt(math.pi / 2) * math.erfc(-math.sqrt(0.5) / spread)
    integral = below + spread**2 * math.exp(-0.5 / spread**2)
    for k in range(1, power):
        below, integral = integral, integral + k * spread**2 * below
    return integral


@dataclass(frozen=True)
class Pointwise(Profile):
    """Any function of (d, n) velocities."""

    function: Callable[[Floats], Floats]

    def at(self, v: Sequence[Floats]) -> Floats:
        nodes = np.array(np.broadcast_arrays(*v))
        return self.function(nodes.reshape(len(v), -1)).reshape(nodes.shape[1:])

    def bounds(self) -> None:
        return None


@dataclass(frozen=True)
class Scaled(Profile):
    profile: Profile
    factor: float

    def at(self, v: Sequence[Floats]) -> Floats:
        return self.factor * self.profile.at(v)

    def bounds(self) -> Floats | None:
        return self.profile.bounds()


@dataclass(frozen=True)
class Tabulated(Profile):
    """Values on a grid of its own, and zero outside that grid's cells.

    Between nodes √f is interpolated by cubic splines, which keeps f positive.
    """

    values: Floats
    axes: Sequence[Floats]

    def at(self, v: Sequence[Floats]) -> Floats:
        points, (low, high) = np.stack(np.broadcast_arrays(*v), axis=-1), self.bounds()
        inside = ((low <= points) & (points <= high)).all(axis=-1)
        f = np.zeros(inside.shape)
        f[inside] = np.maximum(self._root(points[inside]), 0.0) ** 2
        return f

    @cached_property
    def _root(self) -> Callable[[Floats], Floats]:
        from scipy.interpolate import NdBSpline, make_interp_spline

        factors, knots, degrees = np.sqrt(self.values), [], []
        for nodes in self.axes:
            spline = make_interp_spline(nodes, factors, min(3, len(nodes) - 1))
            factors = np.moveaxis(spline.c, 0, -1)
            knots.append(spline.t)
            degrees.append(spline.k)
        return NdBSpline(tuple(knots), factors, tuple(degrees))  # type: ignore[no-any-return]

    def bounds(self) -> Floats:
        return np.array([[(3 * x[0] - x[1]) / 2, (3 * x[-1] - x[-2]) / 2] for x in self.axes]).T


def _squares(v: Sequence[Floats]) -> Floats:
    return np.asarray(sum(x**2 for x in v))
