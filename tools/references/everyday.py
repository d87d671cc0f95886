"""The everyday problems against their known values."""

from functools import partial

import numpy as np
from everyday_problems import PROBLEMS

from references.check import PARTICLES, Check, Value

BOUNDS = {"temperature": 0.02, "density": 1e-3}


def maxwellian_bulk(name):
    """Settings that leave only the last species kinetic."""
    return {f"species.{s}.model": "maxwellian" for s in list(PROBLEMS[name].tables["species"])[:-1]}


def worst_values(name, columns):
    """For temperature and any changing density, the species and time that are furthest off."""
    problem = PROBLEMS[name]
    for column, bound in BOUNDS.items():
        values = [
            Value(
                f"worst {column}: {species}, {time:.3g} s",
                known,
                np.interp(time, columns["time"], columns[f"{species}_{column}"]),
                bound,
            )
            for species, history in getattr(problem, column).items()
            for time, known in zip(problem.times, history, strict=True)
        ]
        if values:
            yield max(values, key=lambda value: abs(value.difference))


def check_of(name, settings=None):
    return Check(partial(_measure, name, settings), slow=True)


def _measure(name, settings, run):
    return worst_values(name, run(PROBLEMS[name].tables, PARTICLES | (settings or {})))
