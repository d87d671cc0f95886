"""The default lattice of a species that loses runaways, or its tail."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from landau_mpi.errors import FinalError
from landau_mpi.jit.scatter import noise
from landau_mpi.physics.averaged_kernel import averaged_kernel
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.particle.lattice.frames import squared_distances
from landau_mpi.solvers.particle.score.frame_choice import DEFAULT_RESOLUTION

# In thermal speeds. Beyond them a Maxwellian has too little for any lattice to follow.
_SPEEDS = np.linspace(0, 6, 121)
# The fall of log f over one spacing where the flux is set: the most that will do, and the aim.
_STEEPEST, _STEEP = 1.8, 1.6
# A lattice reaches so far that it misses this share of a loss, but no further than the second.
_MISSED, _LEAST_CUTOFF = 0.01, 1e-12


def cutoff_for_losses(job: Job, index: int, own: Moments) -> float:
    """Under which a Maxwellian with these moments has next to none of the species' losses."""
    edge = max(math.exp(-(_speed_within(job, index, own, 1 - _MISSED) ** 2) / 2), _LEAST_CUTOFF)
    return float(f"1e{math.floor(math.log10(edge))}")


def resolution_for_losses(job: Job, index: int, moments: Sequence[Moments]) -> float | None:
    """It resolves the tail where the flux into a loss is set. None if the usual lattice will do."""
    speed = _critical_speed(job, index, moments) or _speed_within(job, index, moments[index], 0.5)
    is_steep = _STEEPEST / DEFAULT_RESOLUTION < speed < _SPEEDS[-1]
    return round(_STEEP / speed, 2) if is_steep else None


def _speed_within(job: Job, index: int, own: Moments, share: float) -> float:
    """In thermal speeds: within it a Maxwellian with these moments has this share of its loss."""
    rates = [d.loss_rate for d in job.problem.drives if d.species == index and d.loss_rate]
    if not rates:
        return 0.0
    d, radii = len(own.drift), np.linspace(0, 8, 81)
    rays = noise(np.arange(256), d)[:, np.newaxis]
    rays *= np.sqrt(own.variances[:, np.newaxis, np.newaxis] / (rays**2).sum(axis=0))
    v = own.drift[:, np.newaxis] + (rays * radii[:, np.newaxis]).reshape(d, -1)
    times, f = job.problem.timeline.samples(*job.case.time.span), np.exp(-(radii**2) / 2)
    # The run will say so when it gets to a value that is out of range.
    with suppress(FinalError):
        lost = sum(rate(v, time) for rate in rates for time in times)
        within = np.cumsum(np.reshape(lost, (len(radii), -1)).sum(axis=1) * f * radii ** (d - 1))
        return float(radii[within.searchsorted(share * within[-1])])
    return 0.0


def _critical_speed(job: Job, index: int, moments: Sequence[Moments]) -> float:
    """In thermal speeds, where the field overcomes the drag; 0 unless runaways are lost."""
    problem, own = job.problem, moments[index]
    drives = [drive for drive in problem.drives if drive.species == index]
    pulls = [drive.acceleration for drive in drives if drive.acceleration]
    losses = [drive.loss_rate for drive in drives if drive.loss_rate]
    times, center = problem.timeline.samples(*job.case.time.span), own.drift[:, np.newaxis]
    # The run will say so when it gets to a value that is out of range.
    with suppress(FinalError):
        pull = sum(a(center, time) for a in pulls for time in times if losses) / len(times)
        if not (size := np.linalg.norm(pull)):
            return 0.0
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
        return float(critical) if is_lost_far_out else 0.0
    return 0.0
