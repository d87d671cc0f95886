"""Solving one implicit step: state = base + γ × its rate.

Newton's method needs the response of each species to a change of its partners, which is dense. It
is left out but for the invariants, whose equations are few and are solved whole. That is enough for
quick convergence, and makes every iterate conserve them, converged or not.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from landau_mpi.arrays import Floats
from landau_mpi.solvers.axisymmetric.cells.banded import Factors
from landau_mpi.solvers.axisymmetric.cells.space import DENSITY, ENERGY, Form, Space
from landau_mpi.solvers.axisymmetric.equations import Effect, Equations, Rates
from landau_mpi.solvers.axisymmetric.stepping.norm import Norm
from landau_mpi.solvers.axisymmetric.terms import MOVED, REMOVED

_NUDGE = 1e-6  # of a Maxwellian's moments, for the derivatives by them
_CONVERGED = 0.25  # in tolerances


class Jacobian:
    """Of the step's equations at a state, whose rates are given.

    `losses` takes a state to the density that each species loses in unit time.
    """

    def __init__(self, equations: Equations, state: Floats, rates: Rates, gamma: float) -> None:
        self._equations, self.time, self.state, self.gamma = equations, rates.time, state, gamma
        plan, self._factors = equations.plan, []
        count = plan.invariants
        tilts = equations.contents.reshape(equations.parties, count, -1).copy()
        for place, (space, part) in enumerate(zip(equations.spaces, equations.parts, strict=True)):
            stencil = space.mass_stencil - gamma * _stencil(space, rates.effects[place])
            self._factors.append(Factors(space.neighbours, stencil))
            f = state[part] if state[part].any() else self._factors[-1].solve(rates.loads[place])
            tilts[plan.kinetic[place], :, part] = space.tilts(f)
        self._tilts = tilts.reshape(-1, equations.size)
        self._rows = equations.contents - gamma * self._gain_rows(rates).reshape(-1, equations.size)
        self.losses = np.zeros((len(plan.masses), equations.size))
        for index, part, effects in zip(plan.kinetic, equations.parts, rates.effects, strict=True):
            for effect in (
                effect for effect in effects if effect.remover is not None and effect.is_loss
            ):
                self.losses[index, part] -= effect.factor * effect.term.rows[REMOVED, DENSITY]
        # In units of each party's own invariants, so that a trace keeps its digits.
        self._units = 1 / np.abs(equations.contents @ self._tilts.T).max(axis=1)
        self._lu, self._pivots, _ = lapack.dgetrf(
            self._units[:, np.newaxis] * self._rows @ self._tilts.T
        )

    def correction(self, change: Floats, gamma: float, rates: Rates) -> Floats:
        """For an iterate that is `change` past the base."""
        equations, found = self._equations, np.zeros_like(change)
        for place, (space, part) in enumerate(zip(equations.spaces, equations.parts, strict=True)):
            residual = gamma * rates.loads[place] - space.mass @ change[part]
            found[part] = self._factors[place].solve(residual)
        idle = [part for part in equations.parts if not found[part].any()]
        found = self._with_invariants(found, gamma * rates.gains - equations.contents @ change)
        for part in idle:
            found[part] = 0.0  # or the others' round-off would fill an empty species
        return found

    def damped(self, errors: Floats) -> Floats:
        """What a step would leave of each row. What collisions erase at once is harmless."""
        equations, found = self._equations, np.zeros_like(errors)
        for factors, space, part in zip(
            self._factors, equations.spaces, equations.parts, strict=True
        ):
            found[:, part] = factors.solve(space.mass @ errors[:, part].T).T
        return self._with_invariants(found, errors @ equations.contents.T)

    def _with_invariants(self, changes: Floats, residuals: Floats) -> Floats:
        missing = (residuals - changes @ self._rows.T) * self._units
        return np.asarray(
            changes + lapack.dgetrs(self._lu, self._pivots, missing.T)[0].T @ self._tilts
        )

    def _gain_rows(self, rates: Rates) -> Floats:
        """The derivatives of all parties' gains. Each is booked twice, so their sum is zero."""
        equations, plan = self._equations, self._equations.plan
        count = plan.invariants
        found = np.zeros((equations.parties, count, equations.size))
        for place, (index, part) in enumerate(zip(plan.kinetic, equations.parts, strict=True)):
            for effect in rates.effects[place]:
                for party, how in ((effect.mover, MOVED), (effect.remover, REMOVED)):
                    if party is not None:
                        rows = plan.masses[index] * effect.factor * effect.term.rows[how]
                        rows[ENERGY] *= not (effect.has_set_power and how == MOVED)
                        found[index, :, part] += rows
                        found[party, :, part] -= rows
            if equations.potentials and rates.fields and len(plan.kinetic) > 1:
                strengths = rates.strengths[np.ix_(plan.kinetic, plan.kinetic)]
                strengths = strengths * (1 - np.eye(len(strengths)))
                rows = equations.potentials.exchange_rows(rates.fields, strengths, place)[
                    : count - 1
                ]
                found[index, ENERGY:, part] += rows.sum(axis=1)
                found[plan.kinetic, ENERGY:, part] -= rows.swapaxes(0, 1)
        for number, index in enumerate(equations.others[: len(plan.masses) - len(plan.kinetic)]):
            density, _, variance = (x[index] for x in rates.bulk)
            if plan.problem.species[index].model == "maxwellian" and density:
                sizes = (
                    _NUDGE * plan.masses[index] * density * np.array([1, variance, variance**0.5])
                )
                for which in range(ENERGY, count):
                    column, nudged = (
                        equations.ledger.start + number * count + which,
                        self.state.copy(),
                    )
                    nudged[column] += sizes[which]
                    change = equations.rates(rates.time, nudged).gains - rates.gains
                    found[..., column] = change.reshape(-1, count) / sizes[which]
        return found


def _stencil(space: Space, effects: list[Effect]) -> Floats:
    """Terms that last have theirs already. The others are assembled as one."""
    form: Form = {}
    for effect in (effect for effect in effects if not effect.term.lasts):
        for kinds, weights in effect.term.form.items():
            form[kinds] = form.get(kinds, 0.0) + effect.factor * weights
    lasting = (effect.factor * effect.term.stencil for effect in effects if effect.term.lasts)
    return sum(lasting, space.stencil(form) if form else np.zeros(1))


@dataclass(frozen=True)
class Solution:
    """`contraction` is the factor by which an iteration shrank the error."""

    state: Floats
    norm: Norm
    iterations: int
    contraction: float


def solve(
    corrected: Callable[[Floats], Floats],
    guess: Floats,
    first: Floats,
    norm_at: Callable[[Floats], Norm],
    contraction: float,
    most: int,
) -> Solution | None:
    """By Anderson's mixing of the corrections, from the `first`. None if it does not converge."""
    iterates, corrections = [guess + first], [first]
    state = iterates[0]
    if not np.isfinite(state).all():
        return None
    norm = norm_at(state)
    size = float(norm(first))
    for iteration in range(1, most + 1):
        if size * min(contraction, 1.0) < _CONVERGED:
            return Solution(state, norm, iteration, contraction)
        if iteration == most:
            break
        corrections.append(corrected(state))
        iterates.append(state + corrections[-1])
        if not np.isfinite(iterates[-1]).all():
            break
        size, last = float(norm(corrections[-1])), size
        contraction, state = size / last, iterates[-1]
        if size * min(contraction, 1.0) >= _CONVERGED:
            scaled = norm.scaled(np.array(corrections))
            weights = np.linalg.lstsq((scaled[-1] - scaled[:-1]).T, scaled[-1], rcond=1e-10)[0]
            state = state - weights @ (state - np.array(iterates[:-1]))
    return None
