"""The diagnostics of a state."""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.physics import juttner
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.relativity import RelativisticMoments, lorentz, rest_moments
from landau_mpi.problem.drives.drive import BACKGROUNDS, WAVES, Plasma
from landau_mpi.problem.solver import Measurement
from landau_mpi.solvers.axisymmetric.cells.space import ENERGY, MOMENTUM, Space
from landau_mpi.solvers.axisymmetric.equations import Bulk, Effect, Equations, Rates, in_the_lab
from landau_mpi.solvers.axisymmetric.plan import Plan

# ∇f²/f is not defined where f rings about zero. Under this share of its shell's mean, it fades.
_RINGING = 1e-3


def moments_of(equations: Equations, bulk: Bulk, state: Floats) -> list[Moments]:
    if math.isfinite(equations.plan.problem.light):
        return _relativistic(equations, bulk, state)[0]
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
    light, lab = plan.problem.light, in_the_lab(plan)
    if math.isfinite(light):
        moments, higher = _relativistic(equations, bulk, state)
    else:
        moments, pairs = (
            moments_of(equations, bulk, state),
            zip(plan.kinetic, rates.distributions, strict=True),
        )
        higher = {k: _higher(f.space, f.jet[0], bulk.drifts[k], plan.frame.axis) for k, f in pairs}
    powers = rates.exchange[:count] @ lab
    # A Maxwellian's entropy falls by the heat that it is given, over its temperature.
    gains = rates.exchange[:count, :count].sum(axis=1)
    heats = lorentz(bulk.drifts**2, light) * gains[:, ENERGY] - bulk.drifts * gains[
        :, MOMENTUM:
    ].sum(axis=1)
    dissipations = heats / (plan.masses * bulk.variances)
    entropies = [juttner.entropy(n, u, s, light) for n, u, s in zip(*bulk, strict=True)]
    for place, (index, space) in enumerate(zip(plan.kinetic, equations.spaces, strict=True)):
        jet = rates.distributions[place].jet
        f = np.maximum(jet[0], 1e-300)
        entropies[index] = float(np.vdot(space.weights, f * np.log(f)))
        collisions = [e for e in rates.effects[place] if e.is_collision]
        dissipations[index] = _dissipation(space, jet, collisions)

    taken = (equations.contents @ state).reshape(equations.parties, -1) @ lab
    totals = {account.name: -float(taken[plan.party(account)]) for account in plan.accounts}
    is_background = [species.model == "background" for species in plan.problem.species]
    totals[BACKGROUNDS.name] = -float(taken[:count] @ is_background)
    runaways = equations.runaways(rates.time, state, Plasma(moments, rates.strengths))
    return Measurement(
        moments,
        sum(entropies),
        sum(entropies) - _last_entropy(plan, bulk),
        float(dissipations.sum()),
        powers[:, :count],
        totals,
        absorbed=powers[:, plan.party(WAVES)].tolist() if WAVES in plan.accounts else [],
        losses={index: rates.lost[index] / plan.masses[index] for index in plan.kinetic},
        higher=higher,
        runaways={index: one.density for index, one in runaways.items()},
    )


def _higher(space: Space, f: Floats, drift: float, axis: Floats) -> Floats:
    along = space.speeds * space.pitches
    squares = space.speeds**2 - drift * (2 * along - drift)
    weighted = space.weights * f * squares
    return np.array([np.vdot(weighted, squares), *np.vdot(weighted, along - drift) * axis])


def _relativistic(
    equations: Equations, bulk: Bulk, state: Floats
) -> tuple[list[Moments], dict[int, Floats]]:
    """Each species' moments, and the higher ones, scaled as the classical ones are."""
    plan, light, moments, higher = equations.plan, equations.plan.problem.light, [], {}
    for index, (density, drift, variance) in enumerate(zip(*bulk, strict=True)):
        if not density:
            moments.append(Moments(0.0, np.zeros(3), np.zeros(3)))
            higher[index] = np.zeros(4)
            continue
        if index in plan.kinetic:
            place = plan.kinetic.index(index)
            space = equations.spaces[place]
            along, across = space.speeds * space.pitches, space.speeds * space.sines
            amounts = space.weights * space.at_points(state[equations.parts[place]])
        else:
            along, across, shares = juttner.rings(drift, variance, light)
            amounts = density * shares
        rest = rest_moments(along, across, amounts, light)
        pressures, flux = (rest.along, rest.across), rest.heat_flux
        if index not in plan.kinetic or plan.frame.is_isotropic:
            pressures, flux = ((rest.along + 2 * rest.across) / 3,) * 2, 0.0
        own = plan.frame.moments(density, rest.drift * (not plan.frame.is_isotropic), *pressures)
        energy, momentum = juttner.invariants(drift, variance, light)
        means = energy, momentum * plan.frame.axis
        moments.append(RelativisticMoments(own.density, own.drift, own.variances, *means, light))
        fourth = rest.kurtosis * density * own.variances.sum() ** 2
        higher[index] = np.array([fourth, *2 * flux * plan.frame.axis])
    return moments, higher


def _last_entropy(plan: Plan, bulk: Bulk) -> float:
    """That of the Maxwellians with one drift and temperature that have the plasma's invariants."""
    light, masses, densities = plan.problem.light, plan.problem.masses, bulk.densities
    if not densities.any():
        return 0.0
    shares = densities / densities.sum()
    means = [
        juttner.invariants(u, s, light) for u, s in zip(bulk.drifts, bulk.variances, strict=True)
    ]
    energy, momentum = (shares * masses) @ means
    drift, temperature = juttner.equilibrium(masses, shares.tolist(), energy, momentum, light)
    pairs = zip(densities, masses, strict=True)
    return sum(juttner.entropy(n, drift, temperature / mass, light) for n, mass in pairs)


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
