"""Interval arithmetic: bounds on a formula over a box, which no narrow feature can slip through."""

import math
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats

_ABOUT_ZERO = (-1e-300, 0.0, 1e-300)
# Where each function turns, has a pole or ends. Between these points it is monotonic.
_BREAKS = {
    **dict.fromkeys(("absolute", "cosh", "sqrt", "log", "log2", "log10", "hypot"), (0.0,)),
    **dict.fromkeys(("divide", "power", "arctan2"), _ABOUT_ZERO),
    **dict.fromkeys(("arcsin", "arccos"), (-1.0, 1.0)),
    "log1p": (-1.0,),
    "gamma": (*_ABOUT_ZERO, 1.4616321449683623),
}
# The same for periodic functions: one such point, from which the others are π apart.
_PERIODIC_BREAKS = {"sin": math.pi / 2, "cos": 0.0, "tan": math.pi / 2}


@dataclass(frozen=True)
class Interval:
    """Arrays of lower and upper bounds. numpy's functions of them bound the function's values."""

    low: Floats
    high: Floats

    def __getitem__(self, row: int) -> "Interval":
        return Interval(self.low[row], self.high[row])

    def __array_ufunc__(self, function: np.ufunc, _method: str, *operands: Any) -> "Interval":
        name = function.__name__
        points = (x.extremes(name) if isinstance(x, Interval) else [x] for x in operands)
        values = [function(*corner) for corner in product(*points)]
        return Interval(reduce(np.fmin, values), reduce(np.fmax, values))

    def extremes(self, function: str) -> list[Floats]:
        """The points at which a function may be least or greatest."""
        breaks: list[Any] = list(_BREAKS.get(function, ()))
        if (phase := _PERIODIC_BREAKS.get(function)) is not None:
            first = phase + math.pi * np.ceil((self.low - phase) / math.pi)
            breaks = [first - 1e-12, first + 1e-12, first + math.pi]
        return [self.low, self.high, *(np.clip(point, self.low, self.high) for point in breaks)]
