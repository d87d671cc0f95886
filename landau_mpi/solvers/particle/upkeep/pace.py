"""Particles flow on from a source even if f stands still, so its steps never grow long.

A state that is known to be steady is held instead. A run that would crawl to its end is stopped.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from landau_mpi.errors import RunError
from landau_mpi.solvers.particle.budget import Budget, evolving_mass
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.state import CORRECTION, State
from landau_mpi.solvers.particle.system import Evaluation

# A state is steady once the share of its start that is left is under so many step tolerances.
_FORGOTTEN = 25.0
# The pace is taken over so many evaluations. A need for more warns at minutes, and stops at hours.
_LAP, _MANY, _TOO_MANY = 400, 10_000, 100_000
# Steps that grow by this factor from lap to lap will get there.
_GAINING = 1.3


def steady_from(model: Model, point: Evaluation, first: Budget, tolerance: float) -> float:
    """The time when the slowest loss has taken all but a trace of the start; perhaps never."""
    stage, evolving = point.stage, [s for s in model.species if s.kind != "background"]
    if not (model.is_unchanging and evolving and all(s.source and s.has_losses for s in evolving)):
        return math.inf
    rates = (point.rates.parts.decay(k) for k, s in enumerate(model.species) if s.source)
    slowest = stage.ranks.min(min(own.min(initial=math.inf) for own in rates))
    now = evolving_mass(model, stage.moments)
    if not (slowest > 0 and now.density > 0 and now.variance > 0):
        return math.inf
    squares = sum(u * u for u in first.drift) + first.variance
    excess = first.mass / now.density * max(squares / now.variance, 1.0)
    wait = math.log(max(excess, 1.0) / (_FORGOTTEN * tolerance)) / float(slowest)
    # If anything heats them, the few oldest particles count for more: at most as their age squared.
    powers = np.delete(point.rates.parts.totals, model.totals_of("births"))
    return model.span[0] + wait * (2 if powers.max() > 0 else 1)


def held(point: Evaluation, duration: float) -> State:
    """A steady state, later. What takes energy takes exactly as much as is given."""
    state, powers = point.stage.state, point.rates.parts.totals[:CORRECTION]
    given, taken, totals = powers.clip(min=0.0), powers.clip(max=0.0), state.totals.copy()
    totals[:CORRECTION] += duration * (given - taken * (given.sum() / (taken.sum() or 1.0)))
    return replace(state, time=state.time + duration, totals=totals)


@dataclass
class Pace:
    """The count of `evaluations` and the `time` at which a lap began, and the `last` one's pace.

    `most` is the largest count that the user has been told to expect.
    """

    evaluations: int = 0
    time: float | None = None
    last: float = 0.0
    most: float = 0.0

    def require_enough(self, model: Model, evaluations: int, time: float, goal: float) -> None:
        """It looks only as far as the next change of a drive, where a hard stretch may end."""
        if evaluations < self.evaluations + _LAP:
            return
        began = model.span[0] if self.time is None else self.time
        pace, last = (time - began) / (evaluations - self.evaluations), self.last
        self.evaluations, self.time, self.last = evaluations, time, pace
        stops, told = model.timeline.stops, self.most
        if 0 < pace < _GAINING * last:
            left = min(goal, stops[stops > time].min(initial=model.span[1])) - time
            self.most = max(told, float(left / pace))
        # Without a source, the steps grow once the particles have slowed down.
        if self.most > _TOO_MANY >= told and model.totals_of("births"):
            raise RunError(f"{self.doubts()['pace']}. To go on all the same, resume the run")

    def doubts(self) -> dict[str, str]:
        message = (
            f"the run needs about {self.most:.0e} more evaluations: its steps must follow "
            "particles as they leave a source or slow down, and that is far quicker than the run "
            'is long. Use method.solver = "axisymmetric" if the case has an axis; otherwise '
            "shorten time.end"
        )
        return {"pace": message} if self.most > _MANY else {}
