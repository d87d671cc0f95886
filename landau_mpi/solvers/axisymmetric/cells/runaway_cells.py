"""The narrowest cells for runaways, which keep their spread in momentum while they gain it.

Cells that resolved so thin a front would have to be crossed by the thousand. So they stop shrinking
at a share of the momentum that was gained, and what is finer is smoothed. That keeps its density,
momentum and energy.
"""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.relativity import lorentz
from landau_mpi.problem.drives.drive import Plasma
from landau_mpi.solvers.axisymmetric.plan import Plan

_SHARE = 0.04


def narrowest_cells(plan: Plan, index: int, time: float, plasma: Plasma, speeds: Floats) -> Floats:
    """Zero where nothing has run away, and at speeds far below that of light."""
    problem, gained = plan.problem, np.zeros_like(speeds)
    for then in (time, *plan.times[plan.times < time]):
        if (escape := problem.escape(index, then, plasma)) and math.isfinite(escape.speed):
            # The drag is the push at the critical speed, and goes as 1/v².
            drags = (escape.speed / speeds * lorentz(speeds**2, problem.light)) ** 2
            drags /= lorentz(escape.speed**2, problem.light) ** 2
            gained = np.maximum(gained, math.hypot(*escape.push) * (1 - drags))
    most = speeds**3 / (speeds**2 + problem.light**2)
    gained = np.minimum(gained * (time - plan.times[0]), most)
    return np.asarray(_SHARE / plan.fineness(index) * gained)
