"""A source of particles: an f that is born in unit time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import FinalError, InputError
from landau_mpi.physics.formula import Formula
from landau_mpi.problem.drives.drive import Account, Drive, Setting, checked
from landau_mpi.problem.in_time import ValueInTime, formula_in_time
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.keys import Table
from landau_mpi.problem.starts import Amount, FormulaStart, Part, ParticlesStart, Parts
from landau_mpi.problem.timeline import Timeline

ACCOUNT = Account("energy_from_sources", "what the particles were born with")

# A source whose shape changes is surveyed at so many times. From one to the next it may move by
# this many of its widths, so that the tails of the two still meet.
_LOOKS, _FARTHEST = 12, 6.0


class Keys(Table):
    source: Parts = []


def drives(keys: Keys, index: int, setting: Setting) -> Iterator[Drive]:
    """One for all the parts that are plain, and one for each of the others."""
    if not keys.source:
        return
    key, plain, found = setting.kinetic_key(index, "source"), list[Part](), []
    blank = Drive(key, index, ACCOUNT)
    for part in keys.source:
        if isinstance(part, ParticlesStart):
            raise InputError(f'{key} may not be of kind "particles"')
        if isinstance(part, Amount) and not part.is_plain:
            found.append(_by_amount(blank, part, setting))
        elif isinstance(part, FormulaStart) and (formula := _changing(key, part, setting)):
            found.append(_by_formula(blank, formula, setting))
        else:
            plain.append(part)
    found.insert(0, replace(blank, births=setting.surveyed(index, plain)))
    yield from (drive for drive in found if drive.births and drive.births.moments.density > 0)


def _changing(key: str, part: FormulaStart, setting: Setting) -> Formula | None:
    formula = formula_in_time(f"{key}.expression", part.expression, setting.dimension)
    return formula if any(formula.parts_in_time()) else None


def _by_amount(blank: Drive, part: Amount, setting: Setting) -> Drive:
    shape = setting.surveyed(blank.species, [part.model_copy(update={"density": 1.0})])
    if part.power is None:
        return _times(blank, shape, ValueInTime(f"{blank.key}.density", part.density, 0.0), setting)
    if power := setting.species[blank.species].mass * shape.energy(setting.light):
        shape = shape.times(1 / power)
    return _times(blank, shape, ValueInTime(f"{blank.key}.power", part.power, 0.0), setting)


def _times(blank: Drive, shape: InitialData, amount: ValueInTime, setting: Setting) -> Drive:
    def birth_rate(v: Floats, time: float) -> Floats:
        return amount(time) * checked(
            blank.key, sum(f.at(list(v)) for f in shape.profiles), v, time
        )

    if not shape.surveys:
        return blank
    births = shape.times(amount.mean(setting.start, setting.end))
    in_time = birth_rate if amount.signals else None
    return replace(blank, births=births, birth_rate=in_time, signals=amount.signals)


def _by_formula(blank: Drive, formula: Formula, setting: Setting) -> Drive:
    key, signals = f"{blank.key}.expression", list(formula.parts_in_time())
    amount, shape = formula.factors()
    if not any(shape.parts_in_time()):
        data = setting.surveyed(blank.species, [FormulaStart.of(shape)])
        return _times(blank, data, ValueInTime(key, amount, 0.0), setting)

    def birth_rate(v: Floats, time: float) -> Floats:
        return checked(key, formula.at_time(v, time), v, time)

    span = setting.start, setting.end
    times = Timeline.of({key: signals}, *span).samples(*span, _LOOKS // 3)
    times = np.unique(np.r_[times, np.linspace(*span, _LOOKS)])
    looks = setting.surveyed(blank.species, [FormulaStart.of(formula.frozen(t)) for t in times])
    for time, a, b in zip(times, looks.surveys, looks.surveys[1:], strict=False):
        widths = np.sqrt(np.maximum(a.moments.variances, b.moments.variances))
        is_far = (np.abs(a.moments.drift - b.moments.drift) > _FARTHEST * widths).any()
        if is_far and a.moments.density and b.moments.density:
            raise FinalError(
                f"{key} moves by over {_FARTHEST:g} of its widths soon after t = {time:g}, too "
                "far to be followed; give it as a list of parts, each for a stretch of time"
            )
    return replace(
        blank, births=looks.times(1 / len(times)), birth_rate=birth_rate, signals=signals
    )
