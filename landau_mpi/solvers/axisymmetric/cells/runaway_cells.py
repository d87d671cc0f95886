"""The narrowest cells for runaways, which keep their spread in momentum while they gain it.

Cells that resolved so thin a front would have to be crossed by the thousand. So they stop shrinking
at a share of the momentum that was gained, and a front is blurred until they resolve it.
"""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.relativity import lorentz
from landau_mpi.problem.drives.drive import Plasma
from landau_mpi.solvers.axisymmetric.plan import Plan

_SHARE = 0.04
_BLUR = 0.06  # the RMS width that a front comes to, as a share of its momentum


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


def blurring(plan: Plan, index: int, time: float, speeds: Floats) -> tuple[Floats, Floats]:
    """A diffusion in speed, and the acceleration with which it leaves the mean momentum alone.

    They begin well above the critical speed, so as not to change how many run away.
    """
    problem = plan.problem
    escape = problem.escape(index, time, Plasma(plan.typical, problem.strengths))
    if not escape:
        return 0 * speeds, 0 * speeds
    below = np.minimum(2 * max(escape.speed, problem.light) / speeds, 1.0)
    slope = (_BLUR / plan.fineness(index)) ** 2 * math.hypot(*escape.push)
    return slope * speeds * (1 - below) ** 2, -slope * (1 - below) * (3 - below)
