"""Values in time: a number, a formula in t, or a table that is joined by straight lines."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from landau_mpi.arrays import Floats
from landau_mpi.errors import FinalError, InputError
from landau_mpi.physics.formula import Formula, parse_formula
from landau_mpi.problem.keys import HUGE, NotNegative, Number, Positive, Table
from landau_mpi.problem.timeline import Lines, Signal, samples_of


class Series(Table):
    times: Annotated[list[Number], Field(min_length=1)]
    values: list[Number]


def _form(value: Any) -> str:
    return "table" if isinstance(value, dict | Series) else "text" if type(value) is str else "one"


# The types of such keys. Told apart by their form, a bad value has one fault and not three.
_Changing = Annotated[str, Tag("text")] | Annotated[Series, Tag("table")]
InTime = Annotated[Annotated[Number, Tag("one")] | _Changing, Discriminator(_form)]
PositiveInTime = Annotated[Annotated[Positive, Tag("one")] | _Changing, Discriminator(_form)]
NotNegativeInTime = Annotated[Annotated[NotNegative, Tag("one")] | _Changing, Discriminator(_form)]


def formula_in_time(key: str, text: float | str, dimension: int) -> Formula:
    """A formula in t and, with a dimension above zero, the velocity."""
    try:
        return parse_formula(str(text), dimension, with_time=True)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


class ValueInTime:
    """A key's value as a function of time. It raises `FinalError` where it is under `least`."""

    def __init__(self, key: str, given: InTime | Formula, least: float = -HUGE) -> None:
        self.key, self._least = key, least
        self._curve: Signal
        self.signals: Sequence[Signal]
        if isinstance(given, Series):
            self._curve = _lines(key, given)
            self.signals = [self._curve]
        else:
            formula = given if isinstance(given, Formula) else formula_in_time(key, given, 0)
            self._curve, self.signals = formula, list(formula.parts_in_time())

    def __call__(self, time: float) -> float:
        return float(self._at(np.array([time]))[0])

    def mean(self, start: float, end: float) -> float:
        if not (self.signals and start < end):
            return self(start)
        times, _ = samples_of(self.key, self._curve, start, end)
        return float(np.trapezoid(self._at(times), times) / (end - start))

    def onset(self, start: float, end: float) -> float:
        """The time after which it is first above zero."""
        if not (self.signals and start < end):
            return start
        times, values = samples_of(self.key, self._curve, start, end)
        return float(times[max(int((values > 0).argmax()) - 1, 0)])

    def _at(self, times: Floats) -> Floats:
        values = self._curve(times[np.newaxis])
        for bad in np.flatnonzero(~((values >= self._least) & (values <= HUGE)))[:1]:
            raise FinalError(
                f"{self.key} is {values[bad]:g} at t = {times[bad]:g}; it must be finite, at "
                f"least {self._least:g} and at most {HUGE:g}"
            )
        return values


def _lines(key: str, series: Series) -> Lines:
    times, values = np.array(series.times), np.array(series.values)
    if len(times) != len(values):
        raise InputError(f"{key} has {len(times)} times, but {len(values)} values")
    for bad in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise InputError(
            f"{key}.times must rise, but {times[bad + 1]:g} follows {times[bad]:g}. For a jump, "
            "give two times that are close, or a formula with heaviside"
        )
    return Lines(times, values)
