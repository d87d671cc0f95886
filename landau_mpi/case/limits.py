"""The limits that depend on a case's data, checked before any lattice is laid out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from landau_mpi.case.drives import MOST_CHANGE, electric_field
from landau_mpi.case.initial import InitialData
from landau_mpi.case.rules import raise_first
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import charge_of, mass_of
from landau_mpi.errors import FinalError
from landau_mpi.physics.moments import Moments

# One lattice must span all parts of a species. Their drifts may differ by this many thermal speeds
# of the wider part, and their thermal speeds by this factor.
_FARTHEST = {2: 1000.0, 3: 200.0}
_WIDEST = 1e4


def require_within_limits(
    case: CaseFile,
    data: Mapping[str, InitialData],
    sources: Mapping[str, InitialData],
    moments: Sequence[Moments],
) -> None:
    """`moments` are each species' typical ones."""
    parts = (_parts(case, name, data[name], sources.get(name)) for name in case.species)
    raise_first(*parts, _field(case, moments))


def _parts(
    case: CaseFile, name: str, initial: InitialData, source: InitialData | None
) -> Iterator[str]:
    key = f"species.{name}"
    if not (initial.surveys or source):
        yield f"{key}.source is zero everywhere, and there is no {key}.initial"
    if initial.samples and source:
        yield (
            f"{key}.source needs a smooth f, but the particles of {key}.initial are too few, have "
            "no width in some direction, or have far strays; give the source a species of its own"
        )
    if case.method.frame == "fixed" or case.grid_of(name).cells:
        return
    surveys = [*initial.profile_surveys, *(source.surveys if source else ())]
    present = [survey.moments for survey in surveys if survey.moments.density > 0]
    whose = f"two parts of {key}.initial" + f" and {key}.source" * bool(source)
    for a, b in combinations(present, 2):
        narrow, wide = sorted(math.sqrt(part.variance) for part in (a, b))
        distance, farthest = math.dist(a.drift, b.drift), _FARTHEST[case.dimension]
        if distance > farthest * wide:
            yield (
                f"{whose} are {distance / wide:.3g} thermal speeds apart, and the limit in "
                f"{case.dimension}D is {farthest:g}; make them separate species"
            )
        if wide > _WIDEST * narrow:
            yield (
                f"{whose} have thermal speeds of {narrow:.3g} and {wide:.3g}, and the limit is a "
                f"factor of {_WIDEST:g}; make them separate species"
            )


def _field(case: CaseFile, moments: Sequence[Moments]) -> Iterator[str]:
    if not case.has_field:
        return
    try:
        first = electric_field(case)(case.time.start)
    except FinalError as error:
        yield str(error)
    impulse = float(np.linalg.norm(first)) * (case.time.end - case.time.start)
    for (name, species), own in zip(case.species.items(), moments, strict=True):
        gain = impulse * abs(charge_of(case, species)) / mass_of(species)
        if species.model != "background" and gain > MOST_CHANGE * math.sqrt(own.variance) > 0:
            yield (
                f"field.electric would give {name} {gain / math.sqrt(own.variance):.3g} thermal "
                f"speeds by time.end, and the limit is {MOST_CHANGE:g}"
            )
