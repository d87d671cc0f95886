"""Steps in time, each on cells that suit its outcome."""

import math
from dataclasses import dataclass, replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.solvers.axisymmetric.cells.choice import MOST_SLACK, Review
from landau_mpi.solvers.axisymmetric.cells.mesh import Mesh, moved_to
from landau_mpi.solvers.axisymmetric.collisions.modes import needed_modes
from landau_mpi.solvers.axisymmetric.equations import Equations, Rates
from landau_mpi.solvers.axisymmetric.stepping.history import HIGHEST_ORDER, History
from landau_mpi.solvers.axisymmetric.stepping.newton import Jacobian, Solution, solve
from landau_mpi.solvers.axisymmetric.stepping.norm import FAINT, Norm

_MOST_TRIES, _MOST_ITERATIONS = 100, 6
# A Jacobian is kept while γ is within this factor of its own, and for so many steps.
_STALE, _OLDEST = 1.45, 30
_THOROUGH_EVERY = 12  # steps
# Within one step, new cells may be coarser so many times. After the second number, each change of
# cells doubles the slack.
_COARSENINGS, _REFINEMENTS = 2, 12
# Steps aim at this share of the tolerance, and grow once they can by the first factor.
_AIM, _WORTH_GROWING, _MOST_GROWTH = 0.55, 1.15, 2.0


@dataclass
class Progress:
    """All that steps remember besides states. A `step` of zero means that none has been tried."""

    time: float
    largest: list[list[float]]
    step: float = 0.0
    elapsed: float = 0.0
    order: int = 1
    steps: int = 0
    steps_alike: int = 0
    jacobian_age: int = 0
    contraction: float = 1.0
    evaluations: int = 0
    remeshes: int = 0


class Stepper:
    def __init__(self, equations: Equations, history: History, progress: Progress) -> None:
        self.equations, self.history, self.progress = equations, history, progress
        self.jacobian: Jacobian | None = None
        self.shortfall: str | None = None  # that of the last rates

    @property
    def state(self) -> Floats:
        return np.asarray(self.history.states[0])

    def drive_time(self, step: float = 0.0) -> float:
        """That at the end of a step from now, on this side of any jump."""
        first, last = self.equations.plan.problem.timeline.smooth_span(self.progress.time)
        return min(max(self.progress.time + step, first), last)

    def advance(self, limit: float) -> float:
        progress, failures, remeshes = self.progress, 0, 0
        is_thorough = progress.steps % _THOROUGH_EVERY == 0 or len(self.history.ages) == 1
        for _ in range(_MOST_TRIES):
            wished = progress.step or limit
            step = limit / math.ceil(limit / wished - 1e-9) if limit < 4 * wished else wished
            history, last = self._before_the_last_part(step)
            order = min(progress.order, len(history.ages) - 1)
            found = self.attempt(history, step, last, order) if order else None
            errors = self._errors(history, last, order, found) if found else {}
            if not (found and errors[order] <= 1):
                failures += 1
                shrinking = (_AIM / errors[order]) ** (1 / (order + 1)) if found else 0.25
                progress.step = step * max(shrinking, 0.2 if len(self.history.ages) > 1 else 1e-3)
                progress.steps_alike = 0
                if failures > 2:
                    self.restart()
            elif self.remeshed(self.drive_time(step), found.state, is_thorough, remeshes):
                remeshes, is_thorough = remeshes + 1, True
            elif self.shortfall:
                raise RunError(self.shortfall)
            else:
                if found.norm.has_runaways and HIGHEST_ORDER in errors:
                    # Where the field outweighs collisions, that order lets ripples grow.
                    del errors[HIGHEST_ORDER]
                    progress.order = order = min(order, HIGHEST_ORDER - 1)
                self._choose_next(step, last, errors, order)
                self._accept(history.after(last, found.state, wished), step)
                return step
        raise RunError(f"the axisymmetric solver's steps fail, even at a length of {step:.3g}")

    def attempt(
        self, history: History, step: float, last: float, order: int, most: int = _MOST_ITERATIONS
    ) -> Solution | None:
        """To `step` from now, which is `last` from the history's end."""
        progress, time = self.progress, self.drive_time(step)
        base, gamma = history.formula(last, order)
        guess = history.prediction(last, min(order, len(history.ages) - 1))
        tolerance, largest = self.equations.plan.tolerance, np.array(progress.largest)

        def norm_at(state: Floats) -> Norm:
            assert self.jacobian
            norm, elapsed = (
                Norm(self.equations, time, state, largest, tolerance),
                progress.elapsed + step,
            )
            norm.watch(self.jacobian.losses, state, elapsed)
            return norm

        def corrected(state: Floats) -> Floats:
            assert self.jacobian
            return self.jacobian.correction(state - base, gamma, self.rates(time, state))

        with np.errstate(all="ignore"):
            rates, kept = self.rates(time, guess), self.jacobian
            drives = self.equations.plan.problem.drives
            if any(drive.power and not rates.bulk.densities[drive.species] for drive in drives):
                # An empty species tells nothing of the diffusion that its births will need.
                empty = Jacobian(self.equations, guess, rates, gamma)
                guess = guess + empty.correction(guess - base, gamma, rates)
                rates, kept = self.rates(time, guess), None
            is_kept = bool(kept and 1 / _STALE < gamma / kept.gamma < _STALE)
            for is_new in (False, True) if is_kept and progress.jacobian_age < _OLDEST else (True,):
                if is_new:
                    self.jacobian = Jacobian(self.equations, guess, rates, gamma)
                    progress.jacobian_age = 0
                assert self.jacobian
                first = self.jacobian.correction(guess - base, gamma, rates)
                expected = max(progress.contraction, abs(gamma / self.jacobian.gamma - 1), 0.02)
                if found := solve(corrected, guess, first, norm_at, expected, most):
                    # What is not measured again is trusted less each time.
                    progress.contraction = found.contraction * (1.3 if found.iterations == 1 else 1)
                    progress.jacobian_age += 1 + 5 * max(found.iterations - 3, 0)
                    return found
        self.jacobian, progress.contraction = None, 1.0
        return None

    def rates(self, time: float, state: Floats) -> Rates:
        self.progress.evaluations += 1
        rates = self.equations.rates(time, state)
        self.shortfall = rates.shortfall
        return rates

    def remeshed(
        self, time: float, outcome: Floats, is_thorough: bool, before: int, least_slack: float = 1.0
    ) -> bool:
        """Whether other cells were needed for the outcome of a step. If so, they are now in use."""
        equations, mesh = self.equations, self.equations.mesh
        if not equations.spaces:
            return False
        review = Review(equations, time, outcome, is_thorough)
        may_save = is_thorough and not before and mesh.slack >= least_slack
        if review.worst <= 1 and not (may_save and review.is_wasteful(least_slack)):
            modes = needed_modes(equations, time, outcome) if is_thorough else mesh.modes
            if modes == mesh.modes or (before and modes < mesh.modes):
                return False
            self.equations, self.jacobian = equations.with_modes(modes), None
            return True
        slack = mesh.slack * (2 if before >= _REFINEMENTS else 1 if before else 0.25)
        if slack > MOST_SLACK:
            raise review.failure()
        review = review if is_thorough else Review(equations, time, outcome, True)
        self.move_to(review.better(max(slack, least_slack), self.state, before < _COARSENINGS))
        return True

    def move_to(self, mesh: Mesh) -> None:
        old, new = self.equations, Equations(self.equations.plan, mesh)
        states = self.history.states
        each = zip(new.spaces, old.spaces, old.parts, strict=True)
        parts = [moved_to(to, origin, states[:, part]) for to, origin, part in each]
        self.history = replace(self.history, states=np.hstack([*parts, states[:, old.ledger]]))
        self.equations, self.jacobian = new, None
        self.progress.remeshes += 1

    def _before_the_last_part(self, step: float) -> tuple[History, float]:
        """A first step is taken in halves, so that the second can be checked against the first."""
        if len(self.history.ages) > 1:
            return self.history, step
        half = self.attempt(self.history, step / 2, step / 2, 1)
        return self.history.after(step / 2, half.state) if half else self.history, step / 2

    def _errors(
        self, history: History, step: float, order: int, found: Solution
    ) -> dict[int, float]:
        """Those that this order and its neighbours would make, in tolerances."""
        assert self.jacobian
        highest = min(order + 1, HIGHEST_ORDER, len(history.ages) - 1)
        orders = range(max(order - 1, 1), highest + 1)
        gaps = np.array([(found.state - history.prediction(step, k)) / (k + 1) for k in orders])
        errors = found.norm(self.jacobian.damped(gaps)) + 1e-10
        return dict(zip(orders, errors.tolist(), strict=True))

    def _choose_next(self, step: float, last: float, errors: dict[int, float], order: int) -> None:
        progress = self.progress
        growths = {k: (_AIM / error) ** (1 / (k + 1)) for k, error in errors.items()}
        best = max(growths, key=lambda k: growths[k] * (1.05 if k == order else 1.0))
        progress.steps_alike += 1
        # High orders are stable only if the step is often left as it is.
        if progress.steps_alike < order // 2 and growths[order] > 0.9:
            progress.step = max(progress.step, last)
            return
        growth = min(growths[best], _MOST_GROWTH * (5 if best == 1 else 1))
        if growth < 0.9 or growth > _WORTH_GROWING or best != order:
            # A step that was cut short to land says little of how long the next may be.
            is_cut_short = step < progress.step and growth < growths[best]
            progress.step = max(last * growth, progress.step * is_cut_short)
            progress.order, progress.steps_alike = best, 0
        progress.step = progress.step or last

    def _accept(self, history: History, step: float) -> None:
        progress, equations = self.progress, self.equations
        span = equations.plan.problem.timeline.smooth_span
        before, began = equations.bulk(self.drive_time(), self.state), span(progress.time)
        self.history, progress.time, progress.steps = (
            history,
            progress.time + step,
            progress.steps + 1,
        )
        progress.elapsed += step
        now = equations.bulk(self.drive_time(), self.state)
        largest = np.maximum(progress.largest, [now.densities, np.abs(now.drifts)])
        progress.largest = largest.tolist()
        for index, part in zip(equations.plan.kinetic, equations.parts, strict=True):
            # What is left of a species that has drained away is less than the errors of its steps.
            if now.densities[index] < min(
                before.densities[index], 1e-3 * FAINT * largest[0, index]
            ):
                history.states[:, part] = 0.0
            if not (now.densities[index] and before.densities[index]):
                self.jacobian = None
        if span(progress.time) != began:
            self.restart()

    def restart(self) -> None:
        self.history, self.progress.order = History.of(self.state), 1
