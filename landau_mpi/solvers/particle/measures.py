"""The diagnostics of a state whose scores and rates are known."""

import math

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.jit import kernel
from landau_mpi.physics.moments import final_temperature, gaussian_entropy, mixture
from landau_mpi.problem.solver import Measurement
from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.score.entropy import Entropy
from landau_mpi.solvers.particle.state import CORRECTION
from landau_mpi.solvers.particle.system import Evaluation
from landau_mpi.solvers.particle.terms.term import Stage


def measure(model: Model, entropy: Entropy, point: Evaluation, count: int) -> Measurement:
    stage, species, scheme = point.stage, point.stage.state.particles, model.scheme
    mass = mixture(stage.moments, model.masses).density or 1.0
    has_box = (scheme.entropy, scheme.quadrature) == ("grid", "box")
    escaped = _mass_outside_boxes(stage) if has_box else 0.0
    *heating, dissipation, escaped = stage.ranks.sum(
        [*point.rates.parts.heating.flat, point.rates.dissipation, escaped]
    )
    totals = stage.state.totals
    return Measurement(
        stage.moments,
        entropy_of(point),
        entropy_of(point) - _equilibrium_entropy(entropy, stage),
        float(dissipation),
        np.reshape(heating, (len(species), -1)),
        dict(zip(model.accounts, totals[:CORRECTION], strict=True)),
        point.rates.parts.absorbed.tolist() if model.totals_of("spread") else (),
        totals[CORRECTION],
        count,
        float(escaped) / mass,
        sum(p.mass * s.spilled for p, s in zip(species, point.scores, strict=True)) / mass,
        losses=_losses(model, point),
    )


def _losses(model: Model, point: Evaluation) -> dict[int, float]:
    stage, decay = point.stage, point.rates.parts.decay
    losing = [index for index, species in enumerate(model.species) if species.has_losses]
    mine = [stage.state.particles[index].weights @ decay(index) for index in losing]
    return dict(zip(losing, stage.ranks.sum(mine), strict=True)) if losing else {}


def entropy_of(point: Evaluation) -> float:
    return sum(score.entropy for score in point.scores)


def _equilibrium_entropy(entropy: Entropy, stage: Stage) -> float:
    """The regularised entropy of the Maxwellians with the same invariants."""
    species = stage.state.particles
    temperature, total = final_temperature(stage.moments, [p.mass for p in species]), 0.0
    for index, (p, own) in enumerate(zip(species, stage.moments, strict=True)):
        variance, d = temperature / p.mass, len(own.drift)
        shape = gaussian_entropy(variance, d)
        if index not in stage.state.maxwellians:
            shape = entropy.of_maxwellian(variance, p.lattice.epsilon, d)
        total += own.density * (math.log(own.density or 1.0) + shape)
    return total


def _mass_outside_boxes(stage: Stage) -> float:
    """On this rank."""
    species = stage.state.particles
    return sum(
        p.mass * _weight_outside(p.velocities, p.weights, p.lattice.corners) for p in species
    )


@kernel
def _weight_outside(v: Floats, weights: Floats, box: Floats) -> float:
    is_outside, found = np.zeros(len(weights), np.bool_), 0.0
    for axis in range(len(v)):
        low, high = box[0, axis], box[1, axis]
        for i in range(len(weights)):
            is_outside[i] |= (v[axis, i] < low) | (v[axis, i] > high)
    for i in range(len(weights)):
        found += weights[i] if is_outside[i] else 0.0
    return found
