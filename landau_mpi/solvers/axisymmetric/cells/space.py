"""One species' splines in speed and pitch, and the weak form of what acts on it.

Vectors have the components along the speed and across it, towards rising pitch. An isotropic
species has one function of pitch, and only the first component. A *jet* is f and its derivatives at
the Gauss points, as [kind, speed, pitch]. The kinds are the value, the gradient's components, and
the third derivative in each variable.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from landau_mpi.arrays import Array, Floats, Integers
from landau_mpi.physics.relativity import lorentz
from landau_mpi.solvers.axisymmetric.cells.banded import Factors, Neighbours
from landau_mpi.solvers.axisymmetric.cells.edge import Region, trace_edge
from landau_mpi.solvers.axisymmetric.cells.splines import DEGREE, Splines, gauss_points, rows_of
from landau_mpi.solvers.axisymmetric.frame import Frame

# A bilinear form: the weights of each kind of a test function's jet, times each kind of f's.
Form = dict[tuple[int, int], Floats]

# The invariants of collisions, for unit mass. An isotropic species has no momentum.
DENSITY, ENERGY, MOMENTUM = range(3)

# Third derivatives are damped where cells are too wide for diffusion to do so, and in cut cells,
# whose splines the kept part alone may hardly determine. The invariants have none, so they are
# untouched. At this strength, ripples that run against the flow die about as fast as a tail does.
_DAMPING = 5e-3
_IN_VALUES = 0.2  # of that, for f itself in cut cells, which no flow ripples
# An edge absorbs this many times faster than f diffuses across a cell.
_PENALTY = 20.0
_CORE = 10.0  # in geometric means of the speed


class Space:
    """With a finite speed of `light`, its speeds are proper ones."""

    def __init__(
        self, speed: Splines, pitch: Splines, region: Region | None = None, light: float = math.inf
    ) -> None:
        self.speed, self.pitch, self.region, self.light = speed, pitch, region, light
        self.shape, self.size = (speed.size, pitch.size), speed.size * pitch.size
        self.components = 2 if pitch.degree else 1
        self.speeds, self.pitches = speed.points[:, np.newaxis], pitch.points
        self.sines = np.sqrt((1 - self.pitches) * (1 + self.pitches))
        self.volumes = 2 * math.pi * np.outer(speed.weights * speed.points**2, pitch.weights)
        self.edge = trace_edge(speed, pitch, region) if region else None
        self.weights = self.volumes * self.edge.kept if self.edge else self.volumes
        self._velocities: Floats | None = None

    def velocities(self, frame: Frame) -> Floats:
        """Those of the Gauss points. A space is used in one frame only."""
        if self._velocities is None:
            self._velocities = frame.velocities(self.speeds, self.pitches)
        return self._velocities

    def jet(self, f: Floats) -> Floats:
        by_speed = self._from_speed @ f.reshape(self.shape)
        return np.asarray(by_speed.reshape(-1, len(self.speeds), self.shape[1]) @ self._from_pitch)

    def loads(self, jet: Floats) -> Floats:
        """The transpose of `jet`: the sum of weighted values against each spline."""
        by_speed = (jet @ self._from_pitch.swapaxes(1, 2)).reshape(-1, self.shape[1])
        return np.asarray(self._to_speed @ by_speed).ravel()

    def at_points(self, f: Floats) -> Floats:
        return np.asarray(self._speed_values @ f.reshape(self.shape) @ self._from_pitch[0])

    def stencil(self, form: Form) -> Floats:
        """The matrix of a form."""
        (rows, columns), found = self.shape, np.zeros(1)
        for kinds, weights in form.items():
            in_speed, in_pitch = self._products(kinds)
            found = found + in_pitch @ (in_speed @ weights).T
        by_offset = found.reshape(columns, 2 * self.pitch.degree + 1, rows, -1)
        return by_offset.transpose(2, 0, 3, 1).reshape(self.size, -1)

    def transport(self, diffusion: Floats, acceleration: Floats) -> Form:
        """The form of ∇·(D∇f − a f). An edge absorbs by Nitsche's method, in its skew form."""
        form: Form = {}
        axes, edge, across = range(self.components), self.edge, self._per_cell
        for i in axes:
            form[1 + i, 0] = self.weights * acceleration[i]
            for j in (j for j in axes if diffusion[i, j].any()):
                form[1 + i, 1 + j] = self.weights * -diffusion[i, j]
        crossing = [np.abs(acceleration[i]) * across[i] for i in axes]
        spreading = [diffusion[i, i] * across[i] ** 2 for i in axes]
        damping = [np.maximum(crossing[i] - 2 * spreading[i], 0.0) for i in axes]
        if edge:
            in_cut_cells = edge.is_cut * sum(crossing + spreading)
            damping = [rate * (edge.kept == 1) + in_cut_cells for rate in damping]
            outflow = sum(acceleration[i] * across[i] * edge.direction[i] for i in axes)
            absorption = _PENALTY * sum(spreading[i] * edge.squares[i] for i in axes)
            form[0, 0] = -self.volumes * (absorption + np.maximum(outflow, 0.0) * edge.lengths)
            for j in axes:
                flux = self.volumes * sum(
                    diffusion[i, j] * across[i] * edge.normals[i] for i in axes
                )
                form[0, 1 + j], form[1 + j, 0] = flux, form[1 + j, 0] - flux
        return form | self._damped(damping)

    def decay(self, rate: Floats | float) -> Form:
        """The form of −ν f."""
        form: Form = {(0, 0): -self.weights * rate}
        return form | self._damped(
            [_IN_VALUES * self.edge.is_cut * rate] * self.components if self.edge else []
        )

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.speed, self.pitch)

    @cached_property
    def mass_stencil(self) -> Floats:
        return -self.stencil(self.decay(1.0))

    @cached_property
    def mass(self) -> sparse.csr_array:
        """From f to its integral against each spline."""
        return self.neighbours.matrix(self.mass_stencil)

    def fitted(self, loads: Floats) -> Floats:
        """The f that has these integrals against the splines."""
        return Factors(self.neighbours, self.mass_stencil).solve(loads)

    def uncut(self, f: Floats) -> Floats:
        """The spline nearest to f where that is kept, and to zero beyond. It has f's invariants."""
        if not self.edge:
            return f.reshape(self.shape)
        by_speed, by_pitch = self._inverse_masses
        return np.asarray(by_speed @ (self.mass @ f).reshape(self.shape) @ by_pitch)

    def smoothed(self, values: Floats) -> Floats:
        """Values at the points, averaged over a few cells. They keep their range and their sum."""
        return self.at_points(self.value_loads(self.volumes * values) / self._whole_volumes)

    def nearest(self, values: Floats) -> Floats:
        """Those of the spline that is nearest to them."""
        by_speed, by_pitch = self._inverse_masses
        loads = self.value_loads(self.volumes * values).reshape(self.shape)
        return self.at_points(by_speed @ loads @ by_pitch)

    def uncut_rows(self, rows: Floats) -> Floats:
        """The transpose of `uncut`."""
        if not self.edge:
            return rows.ravel()
        by_speed, by_pitch = self._inverse_masses
        return np.asarray(self.mass @ (by_speed @ rows @ by_pitch).ravel())

    @cached_property
    def invariants(self) -> Floats:
        """The coefficients of 1, of the energy and of the momentum of a particle of unit mass.

        The relativistic energy is no spline. What is conserved is the spline that follows it.
        """

        def energy(u: Floats) -> list[Floats]:
            gamma = lorentz(u**2, self.light)
            return [u**2 / (1 + gamma), u / gamma, gamma**-3]

        ones = np.ones(self.shape)
        found = [ones, ones * self.speed.following(energy)[:, np.newaxis]]
        if self.components > 1:
            found.append(np.outer(self.speed.centres, self.pitch.centres))
        return np.reshape(found, (len(found), -1))

    @cached_property
    def invariant_jets(self) -> Floats:
        """Their values and gradients, [invariant, kind, speed, pitch], free of round-off."""
        jets = np.zeros((1 + self.components, 1 + self.components, *self.volumes.shape))
        jets[DENSITY, 0], jets[ENERGY, 0], jets[ENERGY, 1] = 1.0, self.speeds**2 / 2, self.speeds
        if math.isfinite(self.light):
            jets[ENERGY] = self.jet(self.invariants[ENERGY])[: len(jets)]
            jets[ENERGY, 2:] = 0.0
        if self.components > 1:
            along = jets[MOMENTUM]
            along[0], along[1], along[2] = self.speeds * self.pitches, self.pitches, self.sines
        return jets

    @cached_property
    def contents(self) -> Floats:
        """From f to its invariants."""
        return np.array([self.value_loads(self.weights * jet[0]) for jet in self.invariant_jets])

    def density_beyond(self, f: Floats, speed: float) -> float:
        if not speed < self.speed.edges[-1]:
            return 0.0
        by_speed = self.uncut(f) @ self._from_pitch[0] @ self.pitch.weights
        points, weights = gauss_points(np.maximum(self.speed.edges, speed), DEGREE)
        indices, values = self.speed.local(points)
        return float(2 * math.pi * (weights * points**2) @ (by_speed[indices] * values).sum(axis=1))

    @cached_property
    def kept_volumes(self) -> Floats:
        """Weights that are never negative, for what is not smooth in a cut cell."""
        points = np.meshgrid(self.speed.points, self.pitches, indexing="ij")
        return self.volumes * self.region(*points) if self.region else self.volumes

    @cached_property
    def shell_speeds(self) -> Floats:
        """Where each spline in speed lies. None is taken to be at the origin."""
        return np.asarray(np.maximum(self.speed.centres, self.speed.widths[0] / 4))

    @cached_property
    def shell_volumes(self) -> Floats:
        return np.asarray(self._whole_volumes.reshape(self.shape).sum(axis=1))

    @cached_property
    def shares(self) -> Floats:
        """Each spline's kept share of its spherical shell, [speed, pitch]."""
        kept = np.maximum(self.contents[DENSITY].reshape(self.shape), 0.0)
        return np.asarray(kept / self.shell_volumes[:, np.newaxis])

    @cached_property
    def knot_shares(self) -> tuple[Floats, Floats]:
        """The same at the inner edges in speed and in pitch. Those next to an edge count little."""
        s = self.shares
        along = np.minimum(np.minimum(s[1:-3], s[3:-1]), s[2:-2])
        return along, np.minimum(np.minimum(s[:, 1:-3], s[:, 3:-1]), s[:, 2:-2])

    def tilts(self, f: Floats) -> Floats:
        """For each invariant, a change of f that alters it, as of a Maxwellian's parameters."""
        f = np.abs(f) / (np.abs(f).max() or 1.0) + (not f.any()) * (self.shares.ravel() > 0)
        _, energy, *momentum = self.invariants
        held = np.maximum(self.contents[DENSITY], 0.0) * f
        # They are of the core: a faint tail that holds much energy would take all of the change.
        speeds = self.shell_speeds.repeat(self.shape[1])
        typical = math.exp(np.average(np.log(speeds), weights=held))
        core = f / (1 + (speeds / (_CORE * typical)) ** 4) ** 2
        held = np.maximum(self.contents[DENSITY], 0.0) * core
        drifts = [np.average(along, weights=held) for along in momentum]
        heat = energy
        for u, along in zip(drifts, momentum, strict=True):
            gamma = lorentz(u**2, self.light)
            heat = np.abs(energy - u / gamma * (along - u / (1 + gamma)))
        mean = np.average(heat, weights=held)
        pushes = [
            core * (along - u) / math.sqrt(mean) for u, along in zip(drifts, momentum, strict=True)
        ]
        return np.array([core, core * heat / mean, *pushes])

    def value_loads(self, amounts: Floats) -> Floats:
        """The sum of amounts at the Gauss points against each spline."""
        return np.asarray(self._to_speed_values @ (amounts @ self._from_pitch[0].T)).ravel()

    def _damped(self, rates: Sequence[Array]) -> Form:
        first = 1 + self.components
        damped = ((k, rate) for k, rate in enumerate(rates, first) if rate.any())
        return {(k, k): self.volumes * (-_DAMPING * rate) for k, rate in damped}

    @cached_property
    def _whole_volumes(self) -> Floats:
        return self.value_loads(self.volumes)

    @cached_property
    def _to_speed_values(self) -> sparse.csc_array:
        return self._speed_values.T

    @cached_property
    def _speed_values(self) -> sparse.csr_array:
        return rows_of(_reached(self.speed), self._kinds[0][0], self.shape[0])

    @cached_property
    def _per_cell(self) -> list[Floats]:
        """One over a cell's size in velocity, in each direction."""
        along, across = (s.widths.repeat(s.order) for s in (self.speed, self.pitch))
        return [1 / along[:, np.newaxis], self.sines / across / self.speeds]

    @cached_property
    def _kinds(self) -> list[tuple[Floats, ...]]:
        """For each kind, the factors in speed and in pitch of the splines that reach each point."""

        def derivatives(splines: Splines) -> list[Floats]:
            value, slope, third = (splines.local(splines.points, k)[1] for k in (0, 1, DEGREE))
            return [
                value,
                slope,
                third * splines.widths.repeat(splines.order)[:, np.newaxis] ** DEGREE,
            ]

        (f, df, third_f), (g, dg, third_g) = derivatives(self.speed), derivatives(self.pitch)
        if self.components == 1:
            return [(f, g), (df, g), (third_f, g)]
        across = f / self.speeds, dg * self.sines[:, np.newaxis]
        return [(f, g), (df, g), across, (third_f, g), (f, third_g)]

    @cached_property
    def _from_speed(self) -> sparse.csr_array:
        indices = np.tile(_reached(self.speed), (len(self._kinds), 1))
        return rows_of(indices, np.vstack([kind[0] for kind in self._kinds]), self.shape[0])

    @cached_property
    def _to_speed(self) -> sparse.csc_array:
        return self._from_speed.T

    @cached_property
    def _from_pitch(self) -> Floats:
        found = np.zeros((len(self._kinds), self.shape[1], len(self.pitches)))
        points = np.arange(len(self.pitches))[:, np.newaxis]
        found[:, _reached(self.pitch), points] = [kind[1] for kind in self._kinds]
        return found

    @cached_property
    def _known_products(self) -> dict[tuple[int, int], list[sparse.csc_array]]:
        return {}

    def _products(self, kinds: tuple[int, int]) -> list[sparse.csc_array]:
        """In each variable, from weights at the points to entries by spline and neighbour."""
        if kinds not in self._known_products:
            factors = zip((self.speed, self.pitch), *(self._kinds[k] for k in kinds), strict=True)
            self._known_products[kinds] = [_products(*each) for each in factors]
        return self._known_products[kinds]

    @cached_property
    def _inverse_masses(self) -> list[Floats]:
        found = []
        shells = 2 * math.pi * self.speed.weights * self.speed.points**2
        for splines, weights in ((self.speed, shells), (self.pitch, self.pitch.weights)):
            values = splines.matrix(splines.points)
            mass = ((values.T * weights) @ values).toarray()
            scales = np.outer(*[mass.diagonal() ** -0.5] * 2)
            found.append(np.linalg.inv(mass * scales) * scales)
        return found


def _reached(splines: Splines) -> Integers:
    cells = np.arange(splines.cells).repeat(splines.order)
    return np.add.outer(cells, np.arange(splines.degree + 1))


def _products(splines: Splines, test: Floats, trial: Floats) -> sparse.csc_array:
    p, local = splines.degree, np.arange(splines.degree + 1)
    places = _reached(splines)[..., np.newaxis] * (2 * p + 1) + p - np.subtract.outer(local, local)
    values = test[:, :, np.newaxis] * trial[:, np.newaxis]
    starts = np.arange(0, values.size + 1, (p + 1) ** 2)
    shape = splines.size * (2 * p + 1), len(test)
    return sparse.csc_array((values.ravel(), places.ravel(), starts), shape)
