"""The tolerance of adaptive steps in own frames, where the case leaves it open."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from landau_mpi.errors import FinalError
from landau_mpi.problem.problem import Start
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.particle.start.own_lattices import FirstLattice

_FINE = 0.3  # the resolution under which the tolerance falls, as its cube
_SHARE_OF_DRIFT = 0.02
_LEAST_FOR_A_LATTICE, _LEAST = 1e-7, 1e-11


def default_tolerance(job: Job, start: Start, lattices: Mapping[str, FirstLattice]) -> float:
    """The error in time must not limit a fine lattice, nor hide the drift from a weak field."""
    usual = job.case.time.default_tolerance or 0.0
    made = (first for first in lattices.values() if not first.is_sampled)
    finest = min((first.grid.resolution or _FINE for first in made), default=_FINE)
    tolerance = max(usual * min(finest / _FINE, 1.0) ** 3, _LEAST_FOR_A_LATTICE)
    if drift := max(_drifts(job, start), default=0.0):
        tolerance = max(min(tolerance, _SHARE_OF_DRIFT * drift), _LEAST)
    return float(f"{tolerance:.1g}")


def _drifts(job: Job, start: Start) -> Iterator[float]:
    """What each acceleration gives in its species' shortest collision time, in thermal speeds."""
    times = job.problem.timeline.samples(*job.case.time.span)
    for drive in job.problem.drives:
        name, own = job.problem.species[drive.species].name, start.typical[drive.species]
        if not (drive.acceleration and own.variance > 0):
            continue
        own_times = (time for (a, _), time in start.collision_times.items() if a == name)
        shortest = min([job.case.time.duration, *own_times])
        for time in times:
            # The run will say so when it gets to a value that is out of range.
            with suppress(FinalError):
                size = np.linalg.norm(drive.acceleration(own.landmarks(), time), axis=0).max()
                yield float(size) * shortest / math.sqrt(own.variance)
