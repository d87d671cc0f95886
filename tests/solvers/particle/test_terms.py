"""Models built from plain values, without a case."""

from dataclasses import dataclass, replace

import literal
import numpy as np
import pytest
from cases import ALONE, lumpy_particles, start, two_species

from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.pairs.methods import PairOptions
from landau_mpi.solvers.particle.scheme import Scheme
from landau_mpi.solvers.particle.species import Species
from landau_mpi.solvers.particle.state import CORRECTION, State
from landau_mpi.solvers.particle.stepper import Stepper
from landau_mpi.solvers.particle.stepping import INTEGRATORS, StepOptions
from landau_mpi.stopwatch import Stopwatch

STRENGTHS = np.array([[0.2, 0.1], [0.1, 0.05]])


def solver_of(dimension=2, method="direct", integrator="adaptive", terms=(), strengths=STRENGTHS):
    heavy, light = (lumpy_particles(dimension, 48 // dimension - 4, j) for j in (0.3, 0.1))
    particles = [
        replace(heavy, name="heavy", mass=2.0),
        replace(light, name="light", velocities=0.2 - light.velocities),
    ]
    scheme = Scheme(PairOptions(dimension, -3.0, method, 1e-3), remap="never")
    model = Model(
        [Species(p.name, p.mass) for p in particles],
        strengths,
        scheme,
        {"pushes": terms} if terms else {},
    )
    options = StepOptions(0.02, 1e-12 if integrator == "discrete-gradient" else 1e-4)
    state = State(0.0, particles, totals=np.zeros(len(model.accounts) + 1))
    return Stepper(ALONE, model, INTEGRATORS[integrator](options), Stopwatch(), state)


def rates_of(solver):
    return solver.point().rates.parts.velocities


@pytest.mark.parametrize("dimension", [2, 3])
def test_each_species_rate_is_the_formula_written_out(dimension):
    solver = solver_of(dimension)
    species = list(zip(solver.state.particles, solver.point().stage.scores, strict=True))
    for (p, f), rate, row in zip(species, rates_of(solver), STRENGTHS, strict=True):
        expected = sum(
            strength / p.mass
            * literal.pair_sum(-3, p.velocities, f / p.mass, q.velocities, g / q.mass, q.weights)
            for strength, (q, g) in zip(row, species, strict=True)
        )  # fmt: skip
        assert literal.weighted_error(rate, expected, p.weights) < 1e-12


@pytest.mark.parametrize("method", ["direct", "mesh", "tree", "own frames"])
def test_the_rate_itself_conserves_before_any_rescaling(method):
    solver = (
        start(two_species()).state.solver.stepper if "own" in method else solver_of(method=method)
    )
    species = solver.state.particles
    forces = np.hstack(
        [p.mass * p.weights * a for p, a in zip(species, rates_of(solver), strict=True)]
    )
    velocities, size = np.hstack([p.velocities for p in species]), np.abs(forces).sum()
    assert np.abs(forces.sum(axis=1)).max() < 1e-13 * size
    assert abs((forces * velocities).sum()) < 1e-13 * size


@dataclass
class Push:
    """A term of the test's own."""

    acceleration: np.ndarray
    changes = "velocities"

    def add_rates(self, _stage, rates):
        for velocities in rates.velocities:
            velocities += self.acceleration[:, np.newaxis]


@pytest.mark.parametrize("strengths", [STRENGTHS, 0 * STRENGTHS], ids=["collisions", "none"])
@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_a_constant_acceleration_adds_its_drift_and_nothing_else(integrator, strengths):
    push = np.array([0.3, -0.1])
    still, pushed = (solver_of(2, "direct", integrator, d, strengths) for d in ((), [Push(push)]))
    first = still.measure().moments
    for solver in (still, pushed):
        while solver.state.time < 0.2 - 1e-12:
            solver.advance(min(0.02, 0.2 - solver.state.time))
    # The quadrature nodes stay behind, which is all that breaks the symmetry.
    for before, after in zip(still.measure().moments, pushed.measure().moments, strict=True):
        np.testing.assert_allclose(after.drift - before.drift, 0.2 * push, atol=2e-5)
        np.testing.assert_allclose(after.variances, before.variances, rtol=1e-4)
    masses = np.array([p.mass * p.weights.sum() for p in pushed.state.particles])
    momentum = masses @ [moments.drift for moments in first]
    work = 0.2 * push @ momentum + masses.sum() * 0.2**2 * push @ push / 2
    # The total may take up the collisions' error in energy, which they also make without a push.
    heat = masses @ [moments.variances.sum() for moments in first] / 2
    slack = 1.5 * heat * still.state.totals[CORRECTION]
    assert slack < (2e-4 if strengths.any() else 1e-12) * work
    booked = pushed.measure().totals["pushes"]
    assert booked == pytest.approx(work, rel=0.05 if integrator == "euler" else 1e-9, abs=slack)
