"""A state as the values and arrays of a checkpoint."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from landau_mpi.physics.moments import Moments
from landau_mpi.problem.solver import Stored
from landau_mpi.solvers.particle.lattice.particles import Chart, Lattice
from landau_mpi.solvers.particle.state import CORRECTION, State

_ARRAYS = ("velocities", "weights", "ids")


def stored(state: State, accounts: Sequence[str]) -> Stored:
    values = {
        "time": state.time,
        "totals": dict(zip(accounts, state.totals[:CORRECTION], strict=True)),
        "correction": state.totals[CORRECTION],
        "lattices": [asdict(particles.lattice) for particles in state.particles],
        "charts": [particles.chart and asdict(particles.chart) for particles in state.particles],
        "maxwellians": [[index, asdict(moments)] for index, moments in state.maxwellians.items()],
    }
    arrays = {f"{p.name}/{key}": getattr(p, key) for p in state.particles for key in _ARRAYS}
    return Stored(values, arrays)


def restored_state(empty: State, accounts: Sequence[str], kept: Stored) -> State:
    """The stored state, given one with the same species. Lattices that never changed are its."""
    (values, arrays), species = kept, []
    for p, lattice, chart in zip_longest(empty.particles, values["lattices"], values["charts"]):
        own: dict[str, Any] = {key: arrays[f"{p.name}/{key}"] for key in _ARRAYS}
        if lattice:
            own["lattice"] = Lattice(**lattice | {"center": tuple(lattice["center"])})
        chart = chart and Chart(**chart | {"strays": tuple(chart["strays"])})
        species.append(replace(p, chart=chart, **own))
    maxwellians = {
        index: Moments(own["density"], np.array(own["drift"]), np.array(own["variances"]))
        for index, own in values["maxwellians"]
    }
    totals = [*(values["totals"].get(name, 0.0) for name in accounts), values["correction"]]
    return State(values["time"], species, maxwellians, np.array(totals))
