"""The BKW solution of a case: its start, and the exact solution where it is one."""

import math

import numpy as np

from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import mass_of
from landau_mpi.errors import InputError
from landau_mpi.physics import distributions
from landau_mpi.physics.distributions import Profile, Solution
from landau_mpi.problem.starts import BKWStart


def exact_solution(case: CaseFile, name: str) -> Solution | None:
    """f as a function of time, if the case is a BKW solution."""
    starts = [start for species in case.species.values() for start in species.initial]
    bkw = [start for start in starts if isinstance(start, BKWStart)]
    if (
        case.collisions.gamma != 0
        or not case.is_free_relaxation
        or not len(bkw) == len(starts) == len(case.species)
    ):
        return None
    betas = [_beta(case, other) for other in case.species]
    if len({bkw_offset(case, start) for start in bkw}) > 1 or np.ptp(betas) > 1e-9 * max(betas):
        return None
    start = bkw[list(case.species).index(name)]
    return lambda time: _bkw_at(case, name, start, time)


def bkw_offset(case: CaseFile, start: BKWStart) -> float:
    return start.offset or (0.5 if case.dimension == 2 else 1.0)


def _beta(case: CaseFile, name: str) -> float:
    masses = np.array([mass_of(species) for species in case.species.values()])
    densities = [
        sum(getattr(start, "density", None) or 0.0 for start in species.initial)
        for species in case.species.values()
    ]
    index = list(case.species).index(name)
    strengths = np.broadcast_to(case.collisions.strength or 0.0, (len(masses),) * 2)[index]
    return float(strengths @ (densities / masses) / masses[index])


def _bkw_at(case: CaseFile, name: str, start: BKWStart, time: float) -> distributions.BKW:
    k = distributions.bkw_parameter(
        case.dimension, bkw_offset(case, start), _beta(case, name), time
    )
    return distributions.BKW(case.dimension, start.plain_density, mass_of(case.species[name]), k)


def bkw_start(case: CaseFile, name: str, start: BKWStart) -> Profile:
    profile = _bkw_at(case, name, start, case.time.start)
    d, beta = case.dimension, _beta(case, name)
    if profile.k < d / (d + 2) - 1e-12:
        remedy = f"use an offset of at most {2 / (d + 2):g}"
        if beta > 0:
            earliest = distributions.earliest_bkw_time(d, bkw_offset(case, start), beta)
            remedy = f"the earliest valid time is {math.ceil(earliest * 1e3) / 1e3:g}"
        raise InputError(
            f"species.{name}: the BKW solution is negative at time.start = {case.time.start:g}; "
            + remedy
        )
    return profile
