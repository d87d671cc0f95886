"""Steps in a diffusion coefficient, which give f a kink that splines cannot have.

Left as it is, the strong side would spread by about a cell. The slope of f goes as one over all the
diffusion, so that ratio is smoothed over a few cells instead, which keeps the step in f across it.
"""

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.solvers.axisymmetric.cells.space import Space
from landau_mpi.solvers.axisymmetric.collisions.maxwellians import maxwellian_field
from landau_mpi.solvers.axisymmetric.plan import Plan

_ROUGH = 0.01  # a ratio that is this far from any spline is smoothed in full


def softened(plan: Plan, index: int, space: Space, diffusion: Floats) -> Floats:
    """A drive's diffusion, as it is wherever the cells resolve it."""
    collisions = (
        sum(
            strength
            * own.density
            * maxwellian_field(space, plan.frame.drift_of(own), own.variance)[0]
            for strength, own in zip(plan.problem.strengths[index], plan.typical, strict=True)
        )
        / plan.masses[index] ** 2
    )
    size = np.trace(diffusion)
    if not (np.trace(collisions) > 0).all() or not size.any():
        return diffusion
    # The wave's directions are carried a little beyond where it acts.
    directions = np.array([[space.smoothed(part) for part in row] for row in diffusion])
    directions += 1e-12 * size.max() * np.eye(space.components)[..., np.newaxis, np.newaxis]
    directions /= np.trace(directions)
    along = (directions * collisions).sum(axis=(0, 1))
    ratio = along / (along + size)
    share = np.minimum(space.smoothed(np.abs(ratio - space.nearest(ratio))) / _ROUGH, 1.0) ** 2
    blurred = space.smoothed(ratio)
    # The second term undoes the broadening, to its first order.
    gradual = along * (1 / np.clip(2 * blurred - space.smoothed(blurred), ratio.min(), 1.0) - 1)
    return np.asarray(diffusion + share * (gradual * directions - diffusion))
