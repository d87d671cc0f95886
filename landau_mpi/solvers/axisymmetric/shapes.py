"""One species' f, as a function of the case's own velocities."""

import math
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.box import Box
from landau_mpi.physics.pitch import AxialTable
from landau_mpi.solvers.axisymmetric.cells.edge import Region
from landau_mpi.solvers.axisymmetric.cells.splines import DEGREE, Splines, divided, gauss_points
from landau_mpi.solvers.axisymmetric.frame import Frame

_BOX_CELLS, _OUTSIDE, _WIDEST = 48, 1e-7, 12.0  # the last in RMS spreads
_MOST_SPEEDS, _ANGLES = 4000, 64
# Points on a ring, which have its moments up to the fourth; and the rings of an isotropic shell.
_ON_A_RING, _RINGS = 5, 8
_GOLDEN = (math.sqrt(5) - 1) / 2
_LIGHTEST = 1e-16  # of all the points' number and of their energy


@dataclass(frozen=True)
class Shape:
    """`coefficients` are [speed, pitch]. What rings below zero is shown as zero."""

    frame: Frame
    speed: Splines
    pitch: Splines
    coefficients: Floats
    region: Region | None = None

    def at(self, velocities: Floats) -> Floats:
        speeds, pitches = self.frame.coordinates(velocities)
        inside = np.flatnonzero(speeds <= self.speed.edges[-1])
        inside = inside[self.region(speeds[inside], pitches[inside])] if self.region else inside
        (i, along), (j, across) = (
            self.speed.local(speeds[inside]),
            self.pitch.local(pitches[inside]),
        )
        near = self.coefficients[i[:, :, np.newaxis], j[:, np.newaxis]]
        found = np.zeros(len(speeds))
        found[inside] = np.einsum("nij,ni,nj->n", near, along, across)
        return np.maximum(found, 0.0)

    def on_box(self, box: Box) -> Floats:
        axes = box.axes()
        if np.count_nonzero(self.frame.axis) > 1:
            return np.array(
                [self.at(_combinations([np.array([x]), *axes[1:]])) for x in axes[0]]
            ).reshape([box.cells] * 3)
        # Along an axis of the case, many nodes are on one ring.
        axis = int(np.abs(self.frame.axis).argmax())
        along = axes.pop(axis)
        radii = np.hypot.outer(*axes)
        _, first, rings = np.unique(np.round(radii / box.spacing, 11), True, True)
        planar = _combinations([along, radii.ravel()[first]])
        f = self.at(np.array([np.eye(3)[axis], self.frame.across]).T @ planar).reshape(
            box.cells, -1
        )
        return np.moveaxis(f[:, rings.reshape(radii.shape)], 0, axis)

    def box(self) -> Box:
        """About the drift. It leaves out the end of a long tail, to show the core."""
        speeds, pitches, weights = self._rings()
        shares, velocities = (
            weights / (weights.sum() or 1.0),
            self.frame.velocities(speeds, pitches),
        )
        drift = self.frame.axis * (self.frame.axis @ velocities @ shares)
        offsets = velocities - drift[:, np.newaxis]
        along = self.frame.axis @ offsets
        extents = np.abs(np.outer(self.frame.axis, along)) + np.outer(
            np.sqrt(1 - self.frame.axis**2), self.frame.across @ offsets
        )
        order = np.argsort(-extents.max(axis=0))
        outside = np.cumsum(weights[order]) <= _OUTSIDE * weights.sum()
        half_width = extents.max(axis=0)[order[outside.argmin()]] if len(order) else 0.0
        variance = max(along**2 @ shares, (self.frame.across @ offsets) ** 2 @ shares / 2)
        half_width = min(half_width, _WIDEST * math.sqrt(variance))
        return Box(tuple(drift.tolist()), float(half_width or self.speed.edges[-1]), _BOX_CELLS)

    def points(self, density: float) -> tuple[Floats, Floats]:
        """Velocities and weights. Each ring is turned against the last, for an even cover."""
        speeds, pitches, weights = self._rings()
        turns = np.add.outer(np.arange(len(speeds)) * _GOLDEN, np.arange(_ON_A_RING))
        angles = 2 * math.pi / _ON_A_RING * turns
        frame, radii = self.frame, (speeds * np.sqrt(1 - pitches**2))[:, np.newaxis]
        along = np.broadcast_to((frame.origin + speeds * pitches)[:, np.newaxis], angles.shape)
        local = np.reshape([along, radii * np.cos(angles), radii * np.sin(angles)], (3, -1))
        basis = np.array([frame.axis, frame.across, np.cross(frame.axis, frame.across)])
        return basis.T @ local, weights.repeat(_ON_A_RING) * (
            density / _ON_A_RING / (weights.sum() or 1)
        )

    def rings(self, density: float) -> tuple[Floats, Floats]:
        """One velocity on each ring about the axis, and the ring's weight."""
        speeds, pitches, weights = self._rings()
        return self.frame.velocities(speeds, pitches), weights * (density / (weights.sum() or 1))

    def speeds(self) -> Floats:
        """In the case's frame, close enough to show every feature."""
        own = divided(self.speed.edges, max(1, min(4, _MOST_SPEEDS // self.speed.cells)))[1:]
        if not (origin := abs(self.frame.origin)):
            return own[:: 1 + len(own) // _MOST_SPEEDS]
        both = np.r_[origin - own[::-1], origin, origin + own]
        both = both[both > 0][:: 1 + len(own) // 200]
        return np.asarray(np.linspace(0, both[0], 8)[1:] if len(both) < 2 else both)

    def spectrum(self) -> Floats:
        """Speeds, and the density per unit speed."""
        speeds = self.speeds()
        if not self.frame.origin:
            means = self._on_grid(speeds, self.pitch.points) @ self.pitch.weights
        else:
            pitches, weights = gauss_points(self._fine_pitches(), 2)
            v = Frame(self.frame.axis, 0.0, False).velocities(speeds[:, np.newaxis], pitches)
            means = self.at(v).reshape(len(speeds), -1) @ weights
        return np.array([speeds, 2 * math.pi * speeds**2 * means])

    def table(self) -> AxialTable:
        speeds, pitches = divided(self.speed.edges, 4), divided(self.pitch.edges, 8)
        origin, values = self.frame.origin * self.frame.axis, self._on_grid(speeds, pitches)
        return AxialTable(self.frame.axis, origin, speeds, pitches, values)

    def _fine_pitches(self) -> Floats:
        angles = np.linspace(0, math.pi, _ANGLES + 1)
        if origin := abs(self.frame.origin):
            # Seen from the case's own origin, the bulk is a narrow beam.
            near = np.geomspace(
                min(self.speed.widths[0] / origin, angles[1]), math.pi / 4, _ANGLES // 2
            )
            angles = np.r_[angles, near, math.pi - near]
        return np.union1d(np.cos(angles), self.pitch.edges)

    def _on_grid(self, speeds: Floats, pitches: Floats) -> Floats:
        f = self.speed.matrix(speeds) @ self.coefficients @ self.pitch.matrix(pitches).toarray().T
        if self.region:
            f *= self.region(*np.meshgrid(speeds, pitches, indexing="ij"))
        return np.asarray(np.maximum(f, 0.0))

    def _rings(self) -> tuple[Floats, Floats, Floats]:
        """Speeds, pitches and weights of a quadrature, without those that weigh nothing."""
        speeds, along = gauss_points(self.speed.edges, DEGREE + 1)
        pitches, across = gauss_points(
            self.pitch.edges, DEGREE + 1 if self.pitch.degree else _RINGS
        )
        weights = (self._on_grid(speeds, pitches) * np.outer(along * speeds**2, across)).ravel()
        speeds, pitches = _combinations([speeds, pitches])
        energies = weights * speeds**2
        kept = (weights > _LIGHTEST * weights.sum()) | (energies > _LIGHTEST * energies.sum())
        return speeds[kept], pitches[kept], weights[kept]


def _combinations(axes: list[Floats]) -> Floats:
    return np.reshape(np.meshgrid(*axes, indexing="ij"), (len(axes), -1))
