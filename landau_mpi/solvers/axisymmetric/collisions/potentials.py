"""Collisions among kinetic species, by Rosenbluth's potentials G = ∫ |z| f′ and H = ∫ f′/|z|.

The kernel is U = ∇∇|z|, so ∫ U f′ = ∇∇G and ∫ U·∇′f′ = 2∇H. Each Legendre mode l of the potentials
is made of four integrals over the speed of that mode of f′: two over slower partners, and two over
faster ones.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import lapack

from landau_mpi.arrays import Floats, Integers
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.cells.splines import gauss_points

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
        self._lay_out_integrals(*(x.reshape(-1, _BETWEEN).T for x in (between, weights * between)))
        self._mixing = _mixing(degree[:, 0])

    def _lay_out_integrals(self, between: Floats, weights: Floats) -> None:
        """∫ (v_</v_>)^n f′ v′ dv′ at each speed follows from the last, and no power overflows."""
        v, degree = self.speeds, self._degrees[..., np.newaxis]
        slower, faster = np.array([degree + 3, degree + 1]), np.array([degree, degree - 2])
        self._slower = weights[:, :-1] * (between[:, :-1] / v) ** slower
        self._faster = (weights[:, 1:] * (v / between[:, 1:]) ** faster)[..., ::-1].copy()
        steps = np.zeros((4, self.count, len(v), 2))
        steps[:2, :, :-1, 1] = -((v[:-1] / v[1:]) ** slower[:, :, 0])
        steps[2:, :, :-1, 1] = -((v[:-1] / v[1:])[::-1] ** faster[:, :, 0])
        self._steps = steps.reshape(-1, 2).T

    def fields(self, distributions: Sequence[Floats]) -> Fields:
        species, speeds = len(self._spaces), len(self.speeds)
        each = zip(self._spaces, distributions, self._samplers, self._to_modes, strict=True)
        f = np.array([(sampler @ (s.uncut(c) @ to_modes)).T for s, c, sampler, to_modes in each])
        between = f[..., speeds:].reshape(species, self.count, -1, _BETWEEN).swapaxes(2, 3).copy()
        sums = np.empty((species, 4, self.count, speeds))
        np.einsum("klgv,slgv->sklv", self._slower, between[..., :-1], out=sums[:, :2])
        np.einsum("klgv,slgv->sklv", self._faster, between[..., :0:-1], out=sums[:, 2:])
        found, _ = lapack.dtbtrs(self._steps, sums.reshape(species, -1).T, uplo="L", diag="U")
        sums = found.T.reshape(sums.shape)
        sums[:, 2:] = sums[:, 2:, :, ::-1]
        return Fields(f[..., :speeds], self._mixing @ sums.swapaxes(1, 2))

    def coefficients(self, fields: Fields, strengths: Floats) -> list[tuple[Floats, Floats]]:
        """The diffusion and the acceleration of each species at its points."""
        masses, parts, found = self._masses, fields.parts, []
        flat = parts.reshape(len(parts), -1)
        factors = np.array([strengths / masses[:, np.newaxis], 2 * strengths / masses])
        summed = ((factors / masses[:, np.newaxis]) @ flat).reshape(2, *parts.shape)
        for index, (space, (p, dp, ddp)) in enumerate(
            zip(self._spaces, self._legendre, strict=True)
        ):
            g, h = summed[:, index, ..., : len(space.speeds)].transpose(0, 2, 3, 1)
            along, drag = g[_G_VV] @ p, h[_H_V] / space.speeds @ p
            if space.components == 1:
                found.append((along[np.newaxis, np.newaxis], drag[np.newaxis]))
                continue
            # A series that is cut short can dip below zero, and diffusion must not run backwards.
            along, across = np.maximum(along, 0.0), np.maximum(g[_G_V] @ p + g[_G] @ ddp, 0.0)
            most = np.sqrt(along * across)
            mixed = np.clip((g[_G_V] - g[_G]) @ dp, -most, most)
            diffusion = np.array([[along, mixed], [mixed, across]])
            found.append((diffusion, np.array([drag, h[_H] / space.speeds @ dp])))
        return found

    def exchange(self, fields: Fields, strengths: Floats) -> Floats:
        """The power and the force that each species (column) gives each other (row).

        Each is found on both sides of the pair. Both get the mean, so one gains the other's loss.
        """
        probes = self._probes(fields)
        overlaps = (
            probes.reshape(*probes.shape[:2], -1) @ fields.modes.reshape(len(strengths), -1).T
        )
        one_sided = np.einsum("kpab,pba->kab", self._mass_factors(strengths), overlaps)
        return np.asarray((one_sided - one_sided.swapaxes(1, 2)) / 2)

    def exchange_rows(self, fields: Fields, strengths: Floats, index: int) -> Floats:
        """The derivatives of a species' exchanges by its own f: [moment, partner, spline]."""
        space, speeds = self._spaces[index], len(self.speeds)
        factors = self._mass_factors(strengths)[:, :, index]
        probes = np.einsum("kpb,pblv->kbvl", factors, self._probes(fields))
        to_speed, to_pitch = self._samplers[index][:speeds].T, self._to_modes[index].T
        rows = [to_speed @ probe @ to_pitch for probe in probes.reshape(-1, speeds, self.count)]
        return np.reshape([space.uncut_rows(row) for row in rows], (2, len(strengths), -1))

    def potential(self, fields: Fields) -> Floats:
        """H by species, mode and speed."""
        return fields.parts[:, :, _H]

    def _probes(self, fields: Fields) -> Floats:
        """The modes of H, v ∂H/∂v and ∂H/∂z, weighted to be summed against those of f."""
        probes = np.zeros((3, *fields.modes.shape))
        h, slope = probes[0], probes[1] = fields.parts[:, :, _H], fields.parts[:, :, _H_V]
        if self.count > 1:
            degree = self._degrees
            per_mode = 1 / ((2 * degree + 1) * self.speeds)
            probes[2, :, :-1] = (degree * per_mode * ((degree + 1) * h + slope))[:, 1:]
            probes[2, :, 1:] -= ((degree + 1) * per_mode * (degree * h - slope))[:, :-1]
        return np.asarray(probes * self.volumes)

    def _mass_factors(self, strengths: Floats) -> Floats:
        """Of each probe in the power and in the force, [moment, probe, species, partner]."""
        factors, own = (
            np.zeros((2, 3, *strengths.shape)),
            2 * strengths / self._masses[:, np.newaxis],
        )
        factors[0, 0], factors[0, 1], factors[1, 2] = own, own + own.T, own + own.T
        return factors


# The parts: G/v², (∂G/∂v)/v, ∂²G/∂v², H and v ∂H/∂v.
_G, _G_V, _G_VV, _H, _H_V = range(5)


def _mixing(degree: Integers) -> Floats:
    """From the four integrals to the parts, for each mode. Each goes as one power of the speed."""
    above, below, zero = 1 / (2 * degree + 3), -1 / (2 * degree - 1), 0 * degree
    g, h = np.array([above, below, above, below]), np.array([zero, zero + 1, zero + 1, zero])
    power = np.array([-degree - 1, 1 - degree, degree + 2, degree])
    parts = np.array([g, power * g, power * (power - 1) * g, h, (power - 2) * h])
    return np.ascontiguousarray((4 * math.pi / (2 * degree + 1) * parts).transpose(2, 0, 1))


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
