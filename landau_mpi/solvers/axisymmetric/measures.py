"""The diagnostics of a state."""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics.moments import Moments, final_temperature, gaussian_entropy
from landau_mpi.problem.drives.drive import BACKGROUNDS, WAVES
from landau_mpi.problem.solver import Measurement
from landau_mpi.solvers.axisymmetric.cells.space import ENERGY, MOMENTUM, Space
from landau_mpi.solvers.axisymmetric.equations import Bulk, Effect, Equations, Rates, in_the_lab

# ∇f²/f is not defined where f rings about zero. Under this share of its shell's mean, it fades.
_RINGING = 1e-3


def moments_of(equations: Equations, bulk: Bulk, state: Floats) -> list[Moments]:
    plan, along = equations.plan, bulk.variances.copy()
    for index, space, part in zip(plan.kinetic, equations.spaces, equations.parts, strict=True):
        if space.components > 1 and bulk.densities[index]:
            offsets = space.invariant_jets[MOMENTUM, 0] - bulk.drifts[index]
            amounts = space.weights * space.at_points(state[part])
            along[index] = np.vdot(amounts, offsets**2) / bulk.densities[index]
    across = (3 * bulk.variances - along) / 2
    return [
        plan.frame.moments(*own) if own[0] else Moments(0.0, np.zeros(3), np.zeros(3))
        for own in zip(bulk.densities, bulk.drifts, along, across, strict=True)
    ]


def measure(equations: Equations, rates: Rates, state: Floats) -> Measurement:
    plan, bulk, count = equations.plan, rates.bulk, len(equations.plan.masses)
    moments, lab = moments_of(equations, bulk, state), in_the_lab(plan)
    powers = rates.exchange[:count] @ lab
    # A Maxwellian's entropy falls by the heat that it is given, over its temperature.
    gains = rates.exchange[:count, :count].sum(axis=1)
    heats = gains[:, ENERGY] - bulk.drifts * gains[:, MOMENTUM:].sum(axis=1)
    dissipations = heats / (plan.masses * bulk.variances)
    entropies, higher = list(map(_maxwellian_entropy, bulk.densities, bulk.variances)), {}
    for place, (index, space) in enumerate(zip(plan.kinetic, equations.spaces, strict=True)):
        jet = rates.distributions[place].jet
        f = np.maximum(jet[0], 1e-300)
        entropies[index] = float(np.vdot(space.weights, f * np.log(f)))
        collisions = [e for e in rates.effects[place] if e.is_collision]
        dissipations[index] = _dissipation(space, jet, collisions)
        drift, along = bulk.drifts[index], space.speeds * space.pitches
        squares = space.speeds**2 - drift * (2 * along - drift)
        weighted = space.weights * jet[0] * squares
        flux = np.vdot(weighted, along - drift) * plan.frame.axis
        higher[index] = np.array([np.vdot(weighted, squares), *flux])
    variances = final_temperature(moments, plan.problem.masses) / plan.masses
    equilibrium = sum(map(_maxwellian_entropy, bulk.densities, variances))

    taken = (equations.contents @ state).reshape(equations.parties, -1) @ lab
    totals = {account.name: -float(taken[plan.party(account)]) for account in plan.accounts}
    is_background = [species.model == "background" for species in plan.problem.species]
    totals[BACKGROUNDS.name] = -float(taken[:count] @ is_background)
    return Measurement(
        moments,
        sum(entropies),
        sum(entropies) - equilibrium,
        float(dissipations.sum()),
        powers[:, :count],
        totals,
        absorbed=powers[:, plan.party(WAVES)].tolist() if WAVES in plan.accounts else [],
        losses={index: rates.lost[index] / plan.masses[index] for index in plan.kinetic},
        higher=higher,
    )


def _maxwellian_entropy(density: float, variance: float) -> float:
    return float(density * (math.log(density or 1.0) + gaussian_entropy(variance, 3)))


def _dissipation(space: Space, jet: Floats, collisions: list[Effect]) -> float:
    """∫ (D∇f − a f)·∇f/f."""
    if not collisions:
        return 0.0
    f, gradient = jet[0], jet[1 : 1 + space.components]
    diffusion, acceleration = (
        sum(e.factor * e.term.coefficients[k] for e in collisions if e.term.coefficients)
        for k in (0, 1)
    )
    faint = _RINGING * np.abs(f) @ space.pitch.weights / 2
    weights = space.kept_volumes * (f > 0) / np.maximum(f, faint[:, np.newaxis] + 1e-300)
    fluxes = np.einsum("ij...,j...->i...", diffusion, gradient) - acceleration * f
    return float(np.vdot(weights * fluxes, gradient))
