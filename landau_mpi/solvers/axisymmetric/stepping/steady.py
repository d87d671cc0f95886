"""The steady state, by implicit steps that grow until a step of any length changes nothing.

They keep what the plasma conserves, so they end at the state that it would reach by itself.
"""

import math
from dataclasses import replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.solvers.axisymmetric.stepping.history import History
from landau_mpi.solvers.axisymmetric.stepping.newton import Solution
from landau_mpi.solvers.axisymmetric.stepping.stepper import Stepper

_GROWTH, _MOST_STEPS, _MOST_ITERATIONS = 8.0, 300, 25
_ON_THE_WAY = 16.0  # the slack of the cells until the state has about settled
# A state is steady if a step of so many of the slowest collision times leaves it as it is. That
# step is no shorter than all before it, or what has grown for long would seem to stand still.
_FOR_EVER = 1e4
# There is no steady state if these grow or shrink by more than such a factor. A density may be
# filled from nothing, so it is given that many times for ever.
_TEMPERATURES, _SPEEDS, _DENSITIES, _LONGEST = 1e8, 1e3, 1e-9, 1e12


def settle(stepper: Stepper) -> float:
    """Go to the steady state, and return the time that the steps have covered."""
    kept = stepper.equations, stepper.history, replace(stepper.progress)
    try:
        return _Search(stepper).run()
    except RunError:
        stepper.equations, stepper.history, stepper.progress = kept
        raise
    finally:
        stepper.jacobian = None


class _Search:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._plan, self._time = (
            stepper,
            stepper.equations.plan,
            stepper.progress.time,
        )
        stepper.restart()
        stepper.progress.largest[0] = [0.0] * len(self._plan.masses)
        self._first = self._before = self._now = stepper.equations.bulk(self._time, stepper.state)
        self._slack = _ON_THE_WAY
        hottest = (self._plan.masses * self._first.variances).max()
        tops = [space.speed.edges[-1] for space in stepper.equations.spaces]
        self._tops = np.maximum(tops, np.sqrt(hottest / self._plan.masses[self._plan.kinetic]))
        if math.isfinite(light := self._plan.problem.light):
            self._tops = np.maximum(self._tops, light)

    def run(self) -> float:
        stepper, began = self._stepper, self._time
        times = self._time_scales()
        step, for_ever = times.min(), _FOR_EVER * times.max()
        for _ in range(_MOST_STEPS):
            slack = stepper.equations.mesh.slack
            if not (found := self._on_fit_cells(step)):
                step /= 4
                continue
            if stepper.shortfall:
                raise RunError(stepper.shortfall)
            change = self._accept(found, step)
            self._require_bounds(step > _LONGEST * for_ever)
            if change * self._plan.tolerance > 0.1:
                step *= _GROWTH if found.iterations < _MOST_ITERATIONS // 2 else 2.0
            elif not (last := self._solve(max(step, for_ever, stepper.progress.time - began))):
                step *= _GROWTH
            elif (distance := self._change(last)) < 1 and self._slack == 1:
                if stepper.equations.mesh.slack >= slack:
                    stepper.progress.step = 0.0
                    return stepper.progress.time - began
            elif distance * self._plan.tolerance < 0.1 and self._slack > 1:
                self._slack = 1.0
            else:
                step *= _GROWTH
        raise self._failure()

    def _time_scales(self) -> Floats:
        """Of each pair's exchange of energy, and of each species' first change by the drives."""
        stepper, masses, (densities, drifts, variances) = (
            self._stepper,
            self._plan.masses,
            self._first,
        )
        rates = stepper.rates(self._time, stepper.state)
        speeds = np.sqrt(
            np.add.outer(variances, variances) + np.subtract.outer(drifts, drifts) ** 2
        )
        colliding = rates.strengths * densities / np.outer(masses, masses) / speeds**3
        held = masses * densities * np.array([np.ones_like(variances), variances, variances**0.5])
        driven = np.abs(rates.exchange[: len(masses), len(masses) :]).sum(axis=1).T
        driven = driven / np.where(held > 0, held, np.inf)[: len(driven)]
        is_evolving = np.array([one.model != "background" for one in self._plan.problem.species])
        # What a bath far outpaces, as a trace's own collisions, would only bring in round-off.
        of_baths = colliding[:, ~is_evolving].sum(axis=1, keepdims=True)
        colliding = np.maximum(colliding, of_baths / _FOR_EVER) * (colliding > 0)
        found = np.r_[colliding[is_evolving].ravel(), driven.ravel()]
        # Rates that are round-off of the others set no time.
        found = found[found > 1e-12 * found.max()]
        return 1 / found if len(found) else np.ones(1)

    def _solve(self, step: float) -> Solution | None:
        self._stepper.jacobian, self._stepper.progress.contraction = None, 1.0
        found = self._stepper.attempt(self._stepper.history, step, step, 1, _MOST_ITERATIONS)
        bulk = self._stepper.equations.bulk(self._time, found.state) if found else self._now
        # An f that has turned negative shows as empty.
        return found if (bulk.densities[self._now.densities > 0] > 0).all() else None

    def _on_fit_cells(self, step: float) -> Solution | None:
        stepper, remeshes = self._stepper, 0
        while found := self._solve(step):
            if not stepper.remeshed(self._time, found.state, True, remeshes, self._slack):
                break
            remeshes += 1
            self._require_contained()
        return found

    def _change(self, found: Solution) -> float:
        return float(found.norm(found.state - self._stepper.state))

    def _accept(self, found: Solution, step: float) -> float:
        stepper, change = self._stepper, self._change(found)
        stepper.history = History.of(found.state)
        stepper.progress.time += step
        self._before, self._now = self._now, stepper.equations.bulk(self._time, found.state)
        return change

    def _require_contained(self) -> None:
        tops = [space.speed.edges[-1] for space in self._stepper.equations.spaces]
        for place in np.flatnonzero(tops > _SPEEDS * self._tops)[:1]:
            name = self._plan.problem.species[self._plan.kinetic[place]].name
            raise RunError(
                f"there is no steady state: particles of {name} keep gaining speed. Give them a "
                "background to heat, or take them out with loss_rate or lost_where"
            )

    def _require_bounds(self, is_overdue: bool) -> None:
        first, now = self._first, self._now
        is_drained = now.densities < _DENSITIES * first.densities
        is_drained &= [not self._plan.problem.births(k) for k in range(len(is_drained))]
        heated = np.abs(np.log(now.variances / first.variances)) > math.log(_TEMPERATURES)
        if is_overdue or is_drained.any() or heated.any():
            raise self._failure()

    def _failure(self) -> RunError:
        before, now = self._before, self._now
        with np.errstate(divide="ignore", invalid="ignore"):
            changes = np.nan_to_num(
                [
                    np.log(now.densities / before.densities),
                    np.log(now.variances / before.variances),
                    (np.abs(now.drifts) - np.abs(before.drifts)) / np.sqrt(now.variances),
                ]
            )
        which, index = np.unravel_index(np.abs(changes).argmax(), changes.shape)
        what, way = ("density", "temperature", "drift")[which], int(changes[which, index] > 0)
        remedy = ("; it needs a source", "; it needs a loss")[way] * int(which == 0)
        return RunError(
            f"there is no steady state: the {what} of {self._plan.problem.species[index].name} "
            f"keeps {('falling', 'rising')[way]}{remedy}"
        )
