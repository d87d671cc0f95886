"""The times on which steps must land, so that none passes over a change of a drive.

A step's error is judged from its two ends, which see nothing of a pulse between them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from landau_mpi.arrays import Floats, Integers
from landau_mpi.errors import InputError

# As shares of the largest time: a jump is located within the first, and drives are taken no nearer
# to it than the second, which is well above the round-off that a run's time gathers.
_SHARPEST, _BESIDE = 1e-14, 1e-11
_FAINTEST = 1e-9  # a change under this share of a signal's peak is none
_FIRST_CELLS, _MOST_SUSPECTS, _MOST_SAMPLES = 256, 1024, 2_000_000
# Cells are cut off-centre, so that no period keeps in step with the samples.
_CUT = math.sqrt(2) / 3
# A cell is resolved if the signal departs from its chord by under these shares of its change
# and its value. It is then sampled in so many parts.
_BEND, _RIPPLE, _PARTS = 0.05, 1e-4, 4
# The error of the trapezoidal rule between two stops, as a share of the area of their rise or fall.
_AREA_ERROR = 3e-4


class Signal(Protocol):
    """A function of one row of times."""

    def __call__(self, rows: Floats) -> Floats: ...

    def bounds(self, low: Floats, high: Floats) -> Floats:
        """(2, n) values below and above all that it takes in n spans."""


@dataclass(frozen=True)
class Lines:
    """A signal of straight lines between points, which is held beyond its ends."""

    times: Floats
    values: Floats

    def __call__(self, rows: Floats) -> Floats:
        return np.asarray(np.interp(rows[-1], self.times, self.values))

    def bounds(self, low: Floats, high: Floats) -> Floats:
        return np.outer([self.values.min(), self.values.max()], np.ones(low.shape[1]))


@dataclass(frozen=True)
class Timeline:
    """The `stops` in rising order. Some are `jumps`, whose two sides are taken `beside` them."""

    stops: Floats
    jumps: Floats
    beside: float

    @classmethod
    def of(cls, signals: Mapping[str, Sequence[Signal]], start: float, end: float) -> "Timeline":
        """For the signals of each key."""
        scale, stops, jumps = max(abs(start), abs(end)), [np.empty(0)], [np.empty(0)]
        for key, parts in signals.items() if start < end else ():
            for signal in parts:
                times, values = samples_of(key, signal, start, end)
                is_sharp = np.diff(times) <= _SHARPEST * scale
                is_sharp &= np.abs(np.diff(values)) > math.sqrt(_FAINTEST) * np.abs(values).max()
                jumps.append(np.round(times[1:][is_sharp], 12 - math.floor(math.log10(scale))))
                is_table = isinstance(signal, Lines)
                stops.append(times if is_table else times[list(_knots(times, values))])
        beside = _BESIDE * scale
        sharp = _apart(np.concatenate(jumps), np.array([-math.inf]), beside)
        smooth = _apart(np.concatenate(stops), np.r_[start, sharp, end], beside)
        return cls(np.sort(np.r_[sharp, smooth]), sharp, beside)

    def for_steps_of(self, step: float) -> "Timeline":
        """Without the stops that fixed steps are short enough to do without."""
        gaps = np.diff(self.stops, prepend=-math.inf, append=math.inf)
        is_kept = (np.minimum(gaps[:-1], gaps[1:]) < step) | np.isin(self.stops, self.jumps)
        return Timeline(self.stops[is_kept], self.jumps, self.beside)

    def samples(self, start: float, end: float, most: int = 256) -> Floats:
        """Rising times: the ends, the stops, which have every peak, and one between each two.

        Of more stops than `most`, some are picked so that no period keeps in step with them.
        """
        marks = np.r_[start, self.stops, end]
        chosen = np.argsort(np.arange(len(marks) - 1) * _CUT % 1)[:most]
        return np.unique(np.r_[marks[chosen], (marks[chosen] + marks[chosen + 1]) / 2, end])

    def in_unit(self, unit: float) -> "Timeline":
        return Timeline(self.stops / unit, self.jumps / unit, self.beside / unit)

    def next_stop(self, time: float) -> float:
        index = np.searchsorted(self.stops, time + self.beside)
        return float(self.stops[index]) if index < len(self.stops) else math.inf

    def smooth_span(self, time: float) -> tuple[float, float]:
        """The times that a step from this one may ask a drive for: those between two jumps."""
        index = int(np.searchsorted(self.jumps, time + self.beside))
        first = self.jumps[index - 1] if index else -math.inf
        last = self.jumps[index] if index < len(self.jumps) else math.inf
        return float(first + self.beside), float(last - self.beside)


STEADY = Timeline(np.empty(0), np.empty(0), 0.0)


def fixed_step(step: float, limit: float) -> float:
    """The step, shortened only if the limit falls short of it by more than round-off."""
    return limit if limit < step * (1 - 1e-9) else step


def samples_of(key: str, signal: Signal, start: float, end: float) -> tuple[Floats, Floats]:
    """Times and values that show every feature. Values that are not finite count as zero."""

    def at(times: Floats) -> Floats:
        return np.nan_to_num(signal(times[np.newaxis]), posinf=0.0, neginf=0.0).clip(-1e150, 1e150)

    if isinstance(signal, Lines):
        times = np.unique(np.r_[start, signal.times.clip(start, end), end])
        return times, at(times)
    times = np.linspace(start, end, _FIRST_CELLS + 1)
    values, cells = at(times), np.arange(_FIRST_CELLS)
    while len(cells):
        if len(times) > _MOST_SAMPLES:
            raise InputError(
                f"{key} changes too often for steps to follow: over {_MOST_SAMPLES:,} samples do "
                "not resolve it. Shorten the run, or give the mean of its fast oscillation"
            )
        low, high, first, last = times[cells], times[cells + 1], values[cells], values[cells + 1]
        cuts = low + _CUT * (high - low)
        found, change = at(cuts), np.abs(last - first)
        faint = _FAINTEST * max(np.abs(values).max(), np.abs(found).max())
        allowed = _BEND * change + _RIPPLE * np.abs(found) + faint
        is_open = np.abs(found - first - _CUT * (last - first)) > allowed
        # Loose bounds only cost samples, and shrink with the cell. What a pulse hides does not.
        with np.errstate(invalid="ignore", over="ignore"):
            least, most = signal.bounds(low[np.newaxis], high[np.newaxis])
            hidden = np.nan_to_num(most - least - 3 * change)
        suspects = np.argsort(-hidden, kind="stable")[:_MOST_SUSPECTS]
        is_open[suspects[hidden[suspects] > faint]] = True
        is_open &= high - low > _SHARPEST * max(abs(start), abs(end))
        times, values = np.insert(times, cells + 1, cuts), np.insert(values, cells + 1, found)
        lower = (cells + np.arange(len(cells)))[is_open]
        cells = np.sort(np.r_[lower, lower + 1])
    times = np.append(np.linspace(times[:-1], times[1:], _PARTS, endpoint=False, axis=1), end)
    return times, at(times)


def _knots(times: Floats, values: Floats) -> Iterator[int]:
    """The samples at which the signal turns, and enough between them to follow each stretch."""
    faint = _FAINTEST * np.abs(values).max()
    if np.ptp(values) <= 4 * faint:
        return
    changes = np.diff(np.round(values / faint))
    moving = np.flatnonzero(changes)
    turns = moving[1:][np.diff(np.sign(changes[moving])) != 0]
    for first, last in pairwise([0, *turns, len(times) - 1]):
        t, y = times[first : last + 1], values[first : last + 1]
        if np.ptp(y) > 4 * faint:
            yield from first + _chords(t, y - y.min())


def _chords(t: Floats, y: Floats) -> Integers:
    """The ends of chords whose areas are all within the allowed error of the curve's."""
    allowed = _AREA_ERROR * np.trapezoid(y, t)
    ends, spans = [0, len(t) - 1], [(0, len(t) - 1)]
    while spans:
        a, b = spans.pop()
        offsets = np.abs(y[a : b + 1] - np.interp(t[a : b + 1], t[[a, b]], y[[a, b]]))
        if b > a + 1 and np.trapezoid(offsets, t[a : b + 1]) > allowed:
            ends.append(farthest := a + 1 + int(offsets[1:-1].argmax()))
            spans += [(a, farthest), (farthest, b)]
    return np.array(ends)


def _apart(times: Floats, taken: Floats, beside: float) -> Floats:
    """The times in order, but for those that crowd an earlier one or one that is taken."""
    times, taken = np.sort(times), np.sort(taken)
    crowding = np.searchsorted(taken, times + 4 * beside) > np.searchsorted(
        taken, times - 4 * beside
    )
    times = times[~crowding]
    return times[np.diff(times, prepend=-math.inf) > 4 * beside]
