"""How many Legendre modes the field of the kinetic species needs."""

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.physics.relativity import kinetic_energy, lorentz
from landau_mpi.solvers.axisymmetric.collisions.potentials import Potentials
from landau_mpi.solvers.axisymmetric.equations import Equations

# As shares of all the diffusion that a species feels: what may be left out, what may be at the
# limit of the modes, and that of a trace's collisions with itself, which are then left out whole.
_LEFT_OUT, _MOST_LEFT_OUT, _TRACE = 1e-4, 0.02, 1e-8
# A weak field's current is in the first modes, however small they are.
_FEWEST, _MOST = 4, 256


def needed_modes(equations: Equations, time: float, state: Floats) -> int:
    """The present number, if that is about right."""
    plan, present = equations.plan, equations.mesh.modes
    strengths = plan.problem.strengths[np.ix_(plan.kinetic, plan.kinetic)]
    if plan.frame.is_isotropic or not strengths.any():
        return int(strengths.any())
    finest = max(map(plan.fineness, plan.kinetic))
    count, most, allowed = (
        present + present // 2 + 8,
        int(_MOST * max(finest, 1)),
        _LEFT_OUT / finest**4,
    )
    while True:
        count = min(count, most)
        shares = _shares(equations, time, state, count)
        # The last modes stand for those that are beyond them.
        beyond = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1] + count / 4 * shares[:, -2:].mean(
            axis=1, keepdims=True
        )
        if beyond[:, -1].max() < allowed or count == most:
            break
        count *= 2
    if beyond[:, -1].max() > _MOST_LEFT_OUT:
        name = plan.problem.species[plan.kinetic[beyond[:, -1].argmax()]].name
        raise RunError(
            f"{name} is too narrow and dense a beam for the axisymmetric solver: {most} Legendre "
            'modes do not resolve its collisions with itself. Use method.solver = "particle"'
        )
    if len(plan.kinetic) == 1 and beyond[0, 0] < _TRACE:
        return 0
    needed = max(_FEWEST, int((beyond.max(axis=0) >= allowed).sum()))
    return present if needed <= present <= 2 * needed else min(needed + needed // 4, most)


def _shares(equations: Equations, time: float, state: Floats, count: int) -> Floats:
    """Of the trace of each species' diffusion, in the mean over it, what each mode brings."""
    plan, bulk = equations.plan, equations.bulk(time, state)
    potentials = Potentials(equations.spaces, plan.masses[plan.kinetic], count)
    fields = potentials.fields([state[part] for part in equations.parts])
    strengths, v = plan.problem.strengths[plan.kinetic], potentials.speeds
    by_mode = np.tensordot(strengths[:, plan.kinetic], np.abs(potentials.traces(fields)), 1)
    densities, drifts, variances = (x[:, np.newaxis] for x in bulk)
    light, squares = plan.problem.light, v**2 + drifts**2 + variances
    of_maxwellians = densities * lorentz(v**2, light) ** 2 / np.sqrt(squares)
    of_maxwellians[plan.kinetic] = 0.0
    whole = by_mode.sum(axis=1) + strengths @ of_maxwellians
    # Fast particles count by their energy.
    weights = (
        np.abs(fields.modes)
        * potentials.volumes
        * kinetic_energy(squares[plan.kinetic, np.newaxis], light)
    )
    whole = np.where(whole > 0, whole, np.inf)[:, np.newaxis]
    totals = weights[:, 0].sum(axis=1, keepdims=True)
    return np.asarray((weights * by_mode / whole).sum(axis=2) / np.where(totals > 0, totals, 1.0))
