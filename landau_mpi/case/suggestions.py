"""Which kinetic species could be Maxwellians at little loss and a large saving."""

from collections.abc import Iterator, Mapping, Sequence

from landau_mpi.case.rules import why_not_one_maxwellian
from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import mass_of
from landau_mpi.physics.moments import Moments

# A species stays a Maxwellian if it collides with itself this many times faster than with others,
# and is costly to follow if the run lasts this many of those collision times.
_FASTER, _LONGER = 10.0, 30.0


def about_models(
    case: CaseFile, times: Mapping[tuple[str, str], float], moments: Sequence[Moments]
) -> Iterator[str]:
    """From each species' collision `times` with each partner, and first `moments` in any units."""
    pairs = zip(case.species.items(), moments, strict=True)
    temperatures = {name: mass_of(species) * own.variance for (name, species), own in pairs}
    duration = case.time.duration
    if case.has_field or len(case.species) < 2:
        return
    for name, species in case.species.items():
        own = times.get((name, name))
        if own is None or species.model != "kinetic" or species.is_driven:
            continue
        rates = {b: 1 / time for (a, b), time in times.items() if a == name}
        # A species that is heated collides with itself ever less often.
        gains = (max(temperatures[b] - temperatures[name], 0.0) * rates[b] for b in rates)
        hottest = min(temperatures[name] + duration * sum(gains), max(temperatures.values()))
        later = _rates_at(hottest, name, case, rates, temperatures)
        stays_so = all(
            each[name] > _FASTER * (sum(each.values()) - each[name]) for each in (rates, later)
        )
        if stays_so and duration > _LONGER * own and not why_not_one_maxwellian(species):
            yield (
                f"{name} will stay near a Maxwellian for up to {duration / own:.3g} collision "
                f'times, so species.{name}.model = "maxwellian" would save much'
            )


def _rates_at(
    temperature: float,
    name: str,
    case: CaseFile,
    rates: Mapping[str, float],
    temperatures: Mapping[str, float],
) -> dict[str, float]:
    """A species' rates with each partner, if it alone had another temperature."""

    def variance(partner: str, each: Mapping[str, float]) -> float:
        return sum(each[one] / mass_of(case.species[one]) for one in (name, partner))

    changed, power = {**temperatures, name: temperature}, case.collisions.gamma / 2
    return {
        b: rate * (variance(b, changed) / variance(b, temperatures)) ** power
        for b, rate in rates.items()
    }
