"""The size of a change of the state, as a multiple of the error that a step may make."""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics import juttner
from landau_mpi.physics.relativity import lorentz
from landau_mpi.solvers.axisymmetric.cells.errors import FEWEST_RUNAWAYS
from landau_mpi.solvers.axisymmetric.equations import Equations

# In tolerances: the errors of f; of densities and temperatures, which add up over the steps; and of
# drifts, since the work of an oscillating field lies in a small part of them.
_SHAPE, _MOMENTS, _DRIFTS = 2.0, 0.4, 0.05
# Further down a tail the tolerance grows, as this power of the depth.
_LOOSENING = 0.3
# A loss may be all from the far tail, so its rate is held by itself, to this many tolerances, as
# runaways are. That ends where it would take under the last share of a species in the time so far.
_LOSSES, _LEAST_LOSS = 20.0, 1e-8
# A drift is held to a share of the largest that it has been, or of this many thermal speeds.
_LEAST_DRIFT = 1e-4
# A species under this share of its largest density is too faint to hold the steps back.
FAINT = 1e-12


class Norm:
    """`largest` has each species' largest density and drift so far."""

    def __init__(
        self, equations: Equations, time: float, state: Floats, largest: Floats, tolerance: float
    ) -> None:
        plan, bulk = equations.plan, equations.bulk(time, state)
        self._weights, starts = np.zeros(equations.size), [np.array([equations.ledger.start])]
        presences = bulk.densities / (bulk.densities + FAINT * largest[0] + 1e-300)
        slack, runaways = equations.mesh.slack, []
        for place, (index, part) in enumerate(zip(plan.kinetic, equations.parts, strict=True)):
            space = equations.spaces[place]
            starts.append(np.arange(part.start, part.stop, space.shape[1]))
            if presences[index]:
                profile = equations.profile(place, time, state[part], bulk)
                allowed = _SHAPE * tolerance * slack * profile.over(3) * profile.depths**_LOOSENING
                allowed += 10 * profile.floor
                self._weights[part] = (
                    space.shares * (presences[index] / allowed)[:, np.newaxis]
                ).ravel()
                if profile.narrowest is not None:
                    rows = np.zeros((2, equations.size))
                    rows[:, part] = space.contents[:2] * (profile.narrowest > 0).repeat(
                        space.shape[1]
                    )
                    sizes = (
                        np.abs(rows @ state) + FEWEST_RUNAWAYS * space.contents[:2] @ state[part]
                    )
                    runaways += [
                        *(rows.T * presences[index] / (_LOSSES * tolerance * slack * sizes)).T
                    ]
        self._starts = np.concatenate([*starts[1:], starts[0]])
        self.has_runaways = any(row.any() for row in runaways)
        self._densities, self._loss_weights = (
            bulk.densities,
            presences / (_LOSSES * tolerance * slack),
        )
        count, light = plan.invariants, plan.problem.light
        to_errors = np.zeros((len(plan.masses), 3, 3))
        for index, (density, drift, variance) in enumerate(
            zip(*(x.tolist() for x in bulk), strict=True)
        ):
            if density and plan.problem.species[index].model != "background":
                speed, heat = math.sqrt(variance), 1.5 * variance
                push = max(abs(drift), largest[1, index], _LEAST_DRIFT * speed)
                push = min(push * _DRIFTS / _MOMENTS, speed)
                energy, momentum = juttner.invariants(drift, variance, light)
                velocity = drift / lorentz(drift**2, light)
                slopes = (
                    [1, 0, 0],
                    [(velocity * momentum - energy) / heat, 1 / heat, -velocity / heat],
                    [-momentum / push, 0, 1 / push],
                )
                to_errors[index] = slopes
                to_errors[index] *= presences[index] / (
                    _MOMENTS * tolerance * density * plan.masses[index]
                )
        contents = equations.contents.reshape(equations.parties, count, -1)[: len(plan.masses)]
        of_all = (to_errors[:, :count, :count] @ contents).reshape(-1, equations.size)
        self._moments = np.vstack([of_all, *runaways]).T

    def watch(self, losses: Floats, state: Floats, elapsed: float) -> None:
        """Hold the rates of loss too, which these rows give."""
        sizes = np.abs(losses @ state) + _LEAST_LOSS * self._densities / elapsed + 1e-300
        rows = losses * (self._loss_weights / sizes)[:, np.newaxis]
        self._moments = np.hstack([self._moments, rows[losses.any(axis=1)].T])

    def __call__(self, changes: Floats) -> Floats:
        """Of one change, or of each row: the largest over the spherical shells and the moments."""
        shells = np.add.reduceat(np.abs(changes) * self._weights, self._starts, axis=-1)
        return np.asarray(
            np.maximum(shells.max(axis=-1), np.abs(changes @ self._moments).max(axis=-1))
        )

    def scaled(self, changes: Floats) -> Floats:
        """Vectors whose lengths are a like measure."""
        return np.concatenate([changes * self._weights, changes @ self._moments], axis=-1)
