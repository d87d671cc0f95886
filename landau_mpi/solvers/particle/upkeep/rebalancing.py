"""Moving particles between ranks, so that each rank's region stays compact."""

from dataclasses import replace

import numpy as np

from landau_mpi.solvers.particle.model import Model
from landau_mpi.solvers.particle.search.regions import rebalance_with
from landau_mpi.solvers.particle.state import State, StatePacking
from landau_mpi.solvers.particle.system import Evaluation, Rates


def rebalanced(model: Model, point: Evaluation) -> tuple[State, Rates]:
    """The point's state and rates, with the particles in their new order."""
    stage, old, rare = point.stage, point.rates.parts, point.rates.rare
    moved = []
    for index, (p, frame) in enumerate(zip(stage.state.particles, stage.frames, strict=True)):
        rows = np.vstack([old.rows[index], rare[index]]) if index in rare else old.rows[index]
        positions = frame.positions(p.velocities) if p.chart else p.velocities
        moved.append(rebalance_with(stage.ranks, p, positions, rows))
    state = replace(stage.state, particles=[particles for particles, _ in moved])
    new = StatePacking(state, [species.weights_change for species in model.species]).zeros()
    for part, (_, rows) in zip(new.rows, moved, strict=True):
        part[:] = rows[: len(part)]
    new.drifts[:], new.variances[:], new.totals[:] = old.drifts, old.variances, old.totals
    rare = {index: moved[index][1][len(new.rows[index]) :] for index in rare}
    return state, replace(point.rates, parts=new, rare=rare)
