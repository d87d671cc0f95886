"""For Maxwell molecules, γ = 0, the covariance of one species has a closed equation.

Its rate holds moments of the score against cubics in v, which a mollified score has right only to
fourth order in h. A small linear flow makes up the difference, and keeps momentum and energy.
"""

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.parallel.lockstep import Steps
from landau_mpi.solvers.particle.lattice.frames import dots
from landau_mpi.solvers.particle.pairs.group import Group

# The flow may undo at most this share of the dissipation, so that the entropy still falls.
_MOST_UNDONE = 0.5
_FLAT = 1e-6  # a variance under this share of the largest gets no flow


def with_covariance_law(group: Group, mass: float, rates: Floats) -> Steps[Floats]:
    """A group's pair sum with itself, such that dΣ/dt = 4 (n/m) (tr Σ I − d Σ)."""
    w, d = group.weights, group.dimension
    density, *momentum = (yield np.array([w.sum(), *group.velocities @ w])).sum(axis=0)
    c = group.velocities - np.array(momentum)[:, np.newaxis] / (density or 1.0)
    means = [c, rates, group.scores] @ (c * w).T
    sums = (yield np.append(means, w @ dots(group.scores, rates))).sum(axis=0) / (density or 1.0)
    (covariance, change, virial), dissipation = sums[:-1].reshape(3, d, d), -sums[-1]
    variances, axes = np.linalg.eigh(covariance)
    if not variances[0] > _FLAT * variances[-1]:
        return rates
    missing = 4 * density / mass * (np.trace(covariance) * np.eye(d) - d * covariance)
    missing -= change + change.T
    flow = axes @ (axes.T @ missing @ axes / np.add.outer(variances, variances)) @ axes.T
    undone, allowed = (flow * virial).sum(), _MOST_UNDONE * max(dissipation, 0.0)
    return rates + (flow if undone <= allowed else allowed / undone * flow) @ c  # type: ignore[no-any-return]
