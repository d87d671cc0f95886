"""A comparison with an outside reference, and its line in the table."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from landau_mpi import Case, LandauWarning, Simulation
from landau_mpi.parallel import Ranks

PARTICLES, SPLINES = ({"method.solver": name} for name in ("particle", "axisymmetric"))
HEADER = "| row | quantity | reference | ours | difference | bound |\n|---|---|---|---|---|---|"


@dataclass(frozen=True)
class Value:
    """The difference is relative, or absolute from a reference of zero."""

    quantity: str
    reference: float
    ours: float
    bound: float

    @property
    def difference(self):
        return self.ours / self.reference - 1 if self.reference else self.ours

    @property
    def holds(self):
        return abs(self.difference) <= self.bound

    def line(self, name):
        digits = max(4, 1 + math.ceil(-math.log10(self.bound)))
        numbers = [f"{number:.{digits}g}" for number in (self.reference, self.ours)]
        if self.bound >= 1e-3:
            numbers += [f"{self.difference:+.2%}", f"{100 * self.bound:g}%"]
        else:
            numbers += [f"{self.difference:+.0e}", f"{self.bound:.0e}"]
        cells = [
            text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e") for text in numbers
        ]
        cells[-1] += "" if self.holds else ", **missed**"
        return f"| `{name}` | {self.quantity} | {' | '.join(cells)} |"


@dataclass(frozen=True)
class Check:
    """`measure(run)` yields values. `run(case, settings, folder)` gives it the columns of a run."""

    measure: Callable
    slow: bool = False


def finished(source, settings=None, out=None):
    """A run of tables or a bundled case, without the advice on the paper's coarse lattices."""
    case = (Case.from_tables if isinstance(source, dict) else Case.load)(source, settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LandauWarning)
        simulation = Simulation(case, Ranks())
    simulation.run(out)
    return simulation


def first_rate(run, source, settings, duration):
    """The rate of change of each column, over a run that is short beside its collision times."""
    columns = run(source, settings | {"time.end": duration, "output.snapshot_interval": duration})
    return {name: (values[-1] - values[0]) / duration for name, values in columns.items()}
