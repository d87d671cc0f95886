"""The default resolution of a species that loses runaways."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from landau_mpi.errors import FinalError
from landau_mpi.physics.averaged_kernel import averaged_kernel
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.particle.lattice.frames import squared_distances
from landau_mpi.solvers.particle.score.frame_choice import DEFAULT_RESOLUTION

# In thermal speeds. Beyond them a Maxwellian has too little for any lattice to follow.
_SPEEDS = np.linspace(0, 6, 121)
# The fall of log f over one spacing at the critical speed: the most that will do, and the aim.
_STEEPEST, _STEEP = 1.8, 1.6


def runaway_resolution(job: Job, index: int, moments: Sequence[Moments]) -> float | None:
    """The flux is set where the field overcomes the drag. None if the usual lattice will do."""
    problem, own = job.problem, moments[index]
    drives = [drive for drive in problem.drives if drive.species == index]
    pulls = [drive.acceleration for drive in drives if drive.acceleration]
    losses = [drive.loss_rate for drive in drives if drive.loss_rate]
    times, center = problem.timeline.samples(*job.case.time.span), own.drift[:, np.newaxis]
    # The run will say so when it gets to a value that is out of range.
    with suppress(FinalError):
        pull = sum(a(center, time) for a in pulls for time in times if losses) / len(times)
        if not (size := np.linalg.norm(pull)):
            return None
        offsets, drag = pull / size * math.sqrt(own.variance) * _SPEEDS, np.zeros(len(_SPEEDS))
        for strength, mass, other in zip(
            problem.strengths[index], problem.masses, moments, strict=True
        ):
            if other.variance > 0:
                squares = squared_distances(center + offsets, other.drift)
                p = averaged_kernel(len(center), problem.gamma, squares, other.variance)[0]
                drag += strength * other.density * p * np.sqrt(squares) / mass
        critical = _SPEEDS[drag > size * problem.masses[index]].max(initial=0.0)
        ends = center + offsets[:, [0, -1]] * 4
        is_lost_far_out = any(np.diff(rate(ends, times[-1])) > 0 for rate in losses)
        if is_lost_far_out and _STEEPEST / DEFAULT_RESOLUTION < critical < _SPEEDS[-1]:
            return round(_STEEP / float(critical), 2)
    return None
