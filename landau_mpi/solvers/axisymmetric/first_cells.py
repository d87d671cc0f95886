"""The first cells, and the state on them."""

import math
from collections.abc import Sequence

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import RunError
from landau_mpi.physics import juttner
from landau_mpi.problem.initial import InitialData
from landau_mpi.solvers.axisymmetric.cells.choice import (
    FEWEST_PITCHES,
    FEWEST_SPEEDS,
    PITCH_GROWTH,
    SPEED_GROWTH,
    Review,
)
from landau_mpi.solvers.axisymmetric.cells.grading import graded_edges
from landau_mpi.solvers.axisymmetric.cells.mesh import Mesh
from landau_mpi.solvers.axisymmetric.collisions.modes import needed_modes
from landau_mpi.solvers.axisymmetric.equations import Equations
from landau_mpi.solvers.axisymmetric.plan import Plan

# The first look has so many cells in angle, and at most so many across each part.
_ANGLES, _ACROSS = 24, 64
# As within a step; but a tail that falls as a power takes many rounds to find its end.
_COARSENINGS, _REFINEMENTS = 4, 40


def first_state(
    plan: Plan, initial: Sequence[InitialData], time: float
) -> tuple[Equations, Floats]:
    mesh, rounds = _first_look(plan, initial), 0
    while True:
        equations = Equations(plan, mesh)
        for index, space in zip(plan.kinetic, equations.spaces, strict=True):
            if not space.weights.any():
                name = plan.problem.species[index].name
                raise RunError(f"species.{name}.lost_where is positive wherever {name} would be")
        state = _state(equations, initial)
        if not plan.kinetic:
            return equations, state
        review, may_coarsen = Review(equations, time, state, True, True), rounds < _COARSENINGS
        if review.worst <= 1 and rounds and not (may_coarsen and review.is_wasteful(1.0)):
            return equations.with_modes(needed_modes(equations, time, state)), state
        slack = mesh.slack * (2 if rounds >= _REFINEMENTS else 0.25 if may_coarsen else 1)
        mesh, rounds = (
            review.better(slack, None, may_coarsen or math.isinf(review.worst)),
            rounds + 1,
        )


def _state(equations: Equations, initial: Sequence[InitialData]) -> Floats:
    plan, ledger = equations.plan, np.zeros((len(equations.others), 3))
    for row, party in zip(ledger, equations.others, strict=True):
        if party < len(plan.masses) and plan.problem.species[party].model == "maxwellian":
            own = plan.typical[party]
            means = juttner.invariants(plan.frame.drift_of(own), own.variance, plan.problem.light)
            row[:] = plan.masses[party] * own.density * np.array([1, *means])
    pairs = zip(plan.kinetic, equations.spaces, strict=True)
    parts = [equations.fitted(space, initial[index]) for index, space in pairs]
    return np.concatenate([*parts, ledger[:, : plan.invariants].ravel()])


def _first_look(plan: Plan, initial: Sequence[InitialData]) -> Mesh:
    """Cells on which no part that was surveyed can hide."""
    places, widths, tops, pitches = [np.zeros(1)], [np.full(1, np.inf)], [], []
    for index in plan.kinetic:
        births = plan.problem.births(index)
        surveys = (initial[index] + births if births else initial[index]).surveys
        surveys = [survey for survey in surveys if survey.moments.density] or surveys
        cosines = np.cos(np.linspace(math.pi, 0, _ANGLES + 1))
        across = np.gradient(cosines)
        for survey in surveys:
            (low, high), drift = plan.span(survey.box), plan.frame.drift_of(survey.moments)
            width = min(survey.width, high - low) / 2
            around = abs(drift) + width * np.sinh(np.linspace(-1, 1, 65) * math.asinh(high / width))
            around = around[(around > 0) & (around < high)]
            places += [np.linspace(low, high, 9), around, np.array([min(abs(drift), high)])]
            widths += [
                np.full(9, max(width, (high - low) / _ACROSS)),
                np.inf * around,
                np.array([width]),
            ]
            pole = -1 if drift > 0 else 0
            across[pole] = min(across[pole], (width / (abs(drift) + width)) ** 2)
        tops.append(max(plan.span(survey.box)[1] for survey in surveys) * 1.25)
        edges = graded_edges(cosines, across, PITCH_GROWTH, FEWEST_PITCHES)
        pitches.append(edges[[0, -1]] if plan.frame.is_isotropic else edges)
    if not tops:
        return Mesh(np.empty(0), [], [])
    places, widths = [*places, np.array(tops)], [*widths, np.full(len(tops), np.inf)]
    speeds = graded_edges(
        np.concatenate(places), np.concatenate(widths), SPEED_GROWTH, FEWEST_SPEEDS
    )
    counts = np.clip(np.searchsorted(speeds, tops), FEWEST_SPEEDS, len(speeds) - 1)
    return Mesh(speeds, counts.tolist(), pitches)
