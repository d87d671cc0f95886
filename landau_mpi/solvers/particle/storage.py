"""A solver's state and memory as the values and arrays of a checkpoint, in every format."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from landau_mpi.arrays import Array
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.solver import Solver
from landau_mpi.solvers.particle.lattice.particles import Chart, Lattice
from landau_mpi.solvers.particle.state import State

_ARRAYS = ("velocities", "weights", "ids")


def stored(solver: Solver) -> tuple[dict[str, Any], dict[str, Array]]:
    """Small values, and this rank's share of the arrays."""
    memory, state = solver.memory(), solver.state
    values = {
        "time": state.time,
        "totals": state.totals,
        "lattices": [asdict(particles.lattice) for particles in state.particles],
        "charts": [particles.chart and asdict(particles.chart) for particles in state.particles],
        "maxwellians": [[index, asdict(moments)] for index, moments in state.maxwellians.items()],
        "memory": memory,
    }
    arrays = {f"{p.name}/{key}": getattr(p, key) for p in state.particles for key in _ARRAYS}
    return values, solver.arrays() or arrays


def restored_state(empty: State, values: Mapping[str, Any], arrays: Mapping[str, Array]) -> State:
    """The stored state, given one with the same species."""
    species = []
    for p, lattice, chart in zip(
        empty.particles, values["lattices"], values["charts"], strict=True
    ):
        own: dict[str, Any] = {
            key: arrays.get(f"{p.name}/{key}", getattr(p, key)) for key in _ARRAYS
        }
        lattice = Lattice(**lattice | {"center": tuple(lattice["center"])})
        chart = chart and Chart(**chart | {"strays": tuple(chart["strays"])})
        species.append(replace(p, lattice=lattice, chart=chart, **own))
    maxwellians = {
        index: Moments(own["density"], np.array(own["drift"]), np.array(own["variances"]))
        for index, own in values["maxwellians"]
    }
    return State(values["time"], species, maxwellians, np.array(values["totals"]))


def upgraded(values: dict[str, Any], empty: State, time: float) -> dict[str, Any]:
    """Values in today's format. Format 1 had only the memory, since lattices never changed."""
    if "memory" in values:
        return values
    memory = dict(values)
    if "ledger" in memory:
        schedule = dict(memory.pop("ledger"))
        drift, variances = schedule.pop("drift"), schedule.pop("variances")
        budget = {"drift": drift, "variance": float(np.mean(variances))}
        memory |= {"schedule": schedule, "budget": budget}
    lattices = [asdict(particles.lattice) for particles in empty.particles]
    state = {"time": time, "totals": empty.totals, "lattices": lattices, "maxwellians": []}
    return state | {"charts": [None] * len(lattices), "memory": memory}
