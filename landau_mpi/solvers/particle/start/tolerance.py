"""The tolerance of adaptive steps in own frames, where the case leaves it open."""

import math
from collections.abc import Iterator, Mapping, Sequence

from landau_mpi.case.drives import strongest_field
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import charge_of, mass_of
from landau_mpi.physics.moments import Moments
from landau_mpi.solvers.particle.start.own_lattices import FirstLattice

_FINE = 0.3  # the resolution under which the tolerance falls, as its cube
_SHARE_OF_DRIFT = 0.02
_LEAST_FOR_A_LATTICE, _LEAST = 1e-7, 1e-11


def default_tolerance(
    case: CaseFile,
    lattices: Mapping[str, FirstLattice],
    moments: Sequence[Moments],
    collision_times: Mapping[tuple[str, str], float],
) -> float:
    """The error in time must not limit a fine lattice, nor hide the drift from a weak field."""
    usual = case.time.default_tolerance or 0.0
    made = (first for first in lattices.values() if not first.is_sampled)
    finest = min((first.grid.resolution or _FINE for first in made), default=_FINE)
    tolerance = max(usual * min(finest / _FINE, 1.0) ** 3, _LEAST_FOR_A_LATTICE)
    if case.has_field and (drift := max(_drifts(case, moments, collision_times), default=0.0)):
        tolerance = max(min(tolerance, _SHARE_OF_DRIFT * drift), _LEAST)
    return float(f"{tolerance:.1g}")


def _drifts(
    case: CaseFile, moments: Sequence[Moments], times: Mapping[tuple[str, str], float]
) -> Iterator[float]:
    """What the field gives each species in its shortest collision time, in thermal speeds."""
    field = strongest_field(case)
    for (name, species), own in zip(case.species.items(), moments, strict=True):
        if species.model != "background" and own.variance > 0:
            own_times = (time for (a, _), time in times.items() if a == name)
            time = min([case.time.end - case.time.start, *own_times])
            acceleration = abs(charge_of(case, species)) / mass_of(species) * field
            yield acceleration * time / math.sqrt(own.variance)
