"""Collisions among kinetic species, by Rosenbluth's potentials or their relativistic form.

Each Legendre mode of the potentials is made of a few integrals over the speed of that mode of f′:
half of them over slower partners, and half over faster ones. `greens` says which.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import lapack

from landau_mpi.arrays import Floats
from landau_mpi.physics.relativity import lorentz
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.cells.splines import gauss_points
from landau_mpi.solvers.axisymmetric.collisions.greens import (
    ACROSS,
    ALONG,
    CURVE,
    H_V,
    K_V,
    MIXED,
    H,
    K,
    R,
    bases,
    greens,
)

_BETWEEN = 2  # Gauss points between two neighbouring speeds


@dataclass(frozen=True)
class Fields:
    """By species, mode and speed: f, and the `parts` that `Potentials` makes of its integrals."""

    modes: Floats
    parts: Floats


class Potentials:
    """For spaces whose speeds are the first of one list, with the modes l < `count`."""

    def __init__(self, spaces: Sequence[Space], masses: Floats, count: int) -> None:
        self._spaces, self._masses, self.count = spaces, masses, count
        longest = max(spaces, key=lambda space: space.speed.cells).speed
        self.speeds = v = longest.points
        self._degrees = degree = np.arange(count)[:, np.newaxis]
        self.volumes = 4 * math.pi / (2 * degree + 1) * longest.weights * v**2
        between, weights = gauss_points(np.r_[0.0, v, longest.edges[-1]], _BETWEEN)
        self._samplers = []
        for space in spaces:
            places = np.r_[v, between]
            inside = places <= space.speed.edges[-1]
            sampler = space.speed.matrix(np.minimum(places, space.speed.edges[-1]))
            sampler.data *= inside.repeat(space.speed.degree + 1)
            self._samplers.append(sampler)
        self._to_modes = [_to_modes(space, count) for space in spaces]
        self._legendre = [_legendre(space, count) for space in spaces]
        light = spaces[0].light
        self._gamma, self._greens = lorentz(v**2, light), greens(count, v, between, light)
        self._lay_out_integrals(between, weights, light)

    def _lay_out_integrals(self, between: Floats, weights: Floats, light: float) -> None:
        """Each integral at each speed follows from the last, and no power overflows."""

        def by_interval(values: Floats) -> Floats:
            return values.reshape(*values.shape[:-1], -1, _BETWEEN).swapaxes(-1, -2)

        x, places = bases(self.speeds, light), by_interval(bases(between, light))
        of_slower, of_faster = by_interval(self._greens.factors * weights * between)
        slower, faster = self._greens.powers[..., np.newaxis, np.newaxis]
        self._slower = of_slower[..., :-1] * (places[:, :-1] / x) ** slower
        self._faster = (of_faster[..., 1:] * (x / places[:, 1:]) ** faster)[..., ::-1].copy()
        steps = np.zeros((2, len(slower), self.count, len(x), 2))
        steps[0, :, :, :-1, 1] = -((x[:-1] / x[1:]) ** slower[:, :, 0])
        steps[1, :, :, :-1, 1] = -((x[:-1] / x[1:])[::-1] ** faster[:, :, 0])
        self._steps = steps.reshape(-1, 2).T

    def fields(self, distributions: Sequence[Floats]) -> Fields:
        species, speeds = len(self._spaces), len(self.speeds)
        each = zip(self._spaces, distributions, self._samplers, self._to_modes, strict=True)
        f = np.array([(sampler @ (s.uncut(c) @ to_modes)).T for s, c, sampler, to_modes in each])
        between = f[..., speeds:].reshape(species, self.count, -1, _BETWEEN).swapaxes(2, 3).copy()
        half = len(self._slower)
        sums = np.empty((species, 2 * half, self.count, speeds))
        np.einsum("klgv,slgv->sklv", self._slower, between[..., :-1], out=sums[:, :half])
        np.einsum("klgv,slgv->sklv", self._faster, between[..., :0:-1], out=sums[:, half:])
        found, _ = lapack.dtbtrs(self._steps, sums.reshape(species, -1).T, uplo="L", diag="U")
        sums = found.T.reshape(sums.shape)
        sums[:, half:] = sums[:, half:, :, ::-1]
        return Fields(f[..., :speeds], self._greens.parts(sums))

    def coefficients(self, fields: Fields, strengths: Floats) -> list[tuple[Floats, Floats]]:
        """The diffusion and the acceleration of each species at its points."""
        masses, parts, found = self._masses, fields.parts[:, :, :K], []
        flat = parts.reshape(len(parts), -1)
        factors = np.array([strengths / masses[:, np.newaxis], 2 * strengths / masses])
        summed = ((factors / masses[:, np.newaxis]) @ flat).reshape(2, *parts.shape)
        for index, (space, (p, dp, ddp)) in enumerate(
            zip(self._spaces, self._legendre, strict=True)
        ):
            g, h = summed[:, index, ..., : len(space.speeds)].transpose(0, 2, 3, 1)
            along, drag = g[ALONG] @ p, h[H_V] / space.speeds @ p
            if space.components == 1:
                found.append((along[np.newaxis, np.newaxis], drag[np.newaxis]))
                continue
            # A series that is cut short can dip below zero, and diffusion must not run backwards.
            along, across = np.maximum(along, 0.0), np.maximum(g[ACROSS] @ p + g[CURVE] @ ddp, 0.0)
            most = np.sqrt(along * across)
            mixed = np.clip(g[MIXED] @ dp, -most, most)
            diffusion = np.array([[along, mixed], [mixed, across]])
            found.append((diffusion, np.array([drag, h[H] / space.speeds @ dp])))
        return found

    def exchange(self, fields: Fields, strengths: Floats) -> Floats:
        """The power and the force that each species (column) gives each other (row).

        Each is found on both sides of the pair. Both get the mean, so one gains the other's loss.
        """
        probes = self._probes(fields)
        overlaps = (
            probes.reshape(*probes.shape[:3], -1) @ fields.modes.reshape(len(strengths), -1).T
        )
        one_sided = np.einsum("pab,kpba->kab", self._mass_factors(strengths), overlaps)
        return np.asarray((one_sided - one_sided.swapaxes(1, 2)) / 2)

    def exchange_rows(self, fields: Fields, strengths: Floats, index: int) -> Floats:
        """The derivatives of a species' exchanges by its own f: [moment, partner, spline]."""
        space, speeds = self._spaces[index], len(self.speeds)
        factors = self._mass_factors(strengths)[:, index]
        probes = np.einsum("pb,kpblv->kbvl", factors, self._probes(fields))
        to_speed, to_pitch = self._samplers[index][:speeds].T, self._to_modes[index].T
        rows = [to_speed @ probe @ to_pitch for probe in probes.reshape(-1, speeds, self.count)]
        return np.reshape([space.uncut_rows(row) for row in rows], (2, len(strengths), -1))

    def traces(self, fields: Fields) -> Floats:
        """Half the trace of the diffusion, by species, mode and speed."""
        return fields.parts[:, :, R]

    def _probes(self, fields: Fields) -> Floats:
        """What sums against the modes of f to a power and a force, by own and by partner's mass."""
        probes, parts, gamma = np.zeros((2, 2, *fields.modes.shape)), fields.parts, self._gamma
        h, slope = (parts[:, :, pair].transpose(2, 0, 1, 3) for pair in ([K, H], [K_V, H_V]))
        probes[0] = slope / gamma
        probes[0, 0] += parts[:, :, R] / gamma**2
        if self.count > 1:
            degree = self._degrees
            per_mode = 1 / ((2 * degree + 1) * self.speeds)
            probes[1, ..., :-1, :] = (degree * per_mode * ((degree + 1) * h + slope))[..., 1:, :]
            probes[1, ..., 1:, :] -= ((degree + 1) * per_mode * (degree * h - slope))[..., :-1, :]
        return np.asarray(probes * self.volumes)

    def _mass_factors(self, strengths: Floats) -> Floats:
        """Of the two kinds of probe, [kind, species, partner]."""
        own = 2 * strengths / self._masses[:, np.newaxis]
        return np.array([own, own.T])


def _to_modes(space: Space, count: int) -> Floats:
    """From coefficients in pitch to Legendre modes, exactly."""
    pitch = space.pitch
    angles = np.linspace(0, math.pi, 1 + count // 2)[1:-1]
    points, weights = gauss_points(np.union1d(pitch.edges, np.cos(angles)), 10)
    modes = legvander(points, count - 1) * np.outer(weights, np.arange(count) + 0.5)
    return np.asarray(pitch.matrix(points).T @ modes)


def _legendre(space: Space, count: int) -> Floats:
    """P_l at the pitches, and its first two derivatives by the angle, towards rising pitch."""
    p, degree = legvander(space.pitches, count - 1).T, np.arange(count)[:, np.newaxis]
    slope = degree * (np.roll(p, 1, axis=0) - space.pitches * p) / space.sines**2
    return np.array([p, space.sines * slope, space.pitches * slope - degree * (degree + 1) * p])
