"""Which kinetic species could be Maxwellians at little loss and a large saving."""

from collections.abc import Iterator, Mapping

from landau_mpi.case.rules import why_not_one_maxwellian
from landau_mpi.case.schema import CaseFile

# A species stays a Maxwellian if it collides with itself this many times faster than with others,
# and is costly to follow if the run lasts this many of those collision times.
_FASTER, _LONGER = 10.0, 30.0


def about_models(case: CaseFile, times: Mapping[tuple[str, str], float]) -> Iterator[str]:
    """`times` are the collision times of each species with each partner."""
    duration = case.time.end - case.time.start
    if case.has_field or len(case.species) < 2:
        return
    for name, species in case.species.items():
        own = times.get((name, name))
        if own is None or species.model != "kinetic" or species.source or species.loss_rate:
            continue
        with_others = sum(1 / time for (a, b), time in times.items() if a == name != b)
        stays_so = not why_not_one_maxwellian(species) and _FASTER * own * with_others < 1
        if stays_so and duration > _LONGER * own:
            yield (
                f"{name} will stay near a Maxwellian for {duration / own:.2g} collision times, so "
                f'species.{name}.model = "maxwellian" would save much'
            )
