"""What the figures need of a run, and the times at which several runs can be compared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from landau_mpi.arrays import Array, Floats
from landau_mpi.io.store.snapshot import StoredDensity, read_density
from landau_mpi.physics.distributions import Solution
from landau_mpi.problem.columns import label_of

_TIMES_SHOWN = 4


@dataclass(frozen=True)
class PlottedRun:
    """`snapshots` are by step. `species` gives each one's exact solution in time, or None.

    `spectrum` gives a species' energies, and particles per energy, near a time. For the kinetic
    species in 3D, `pitches` give the last energies, pitches and particles per both.
    """

    label: str
    columns: dict[str, Array]
    snapshots: dict[int, Path]
    species: dict[str, Solution | None]
    dimension: int
    si: bool
    spectrum: Callable[[str, float], tuple[Floats, Floats]]
    pitches: Mapping[str, Callable[[], tuple[Floats, Floats, Floats]]] = field(default_factory=dict)
    is_relativistic: bool = False

    @cached_property
    def snapshot_times(self) -> Floats:
        """Interpolated, where a snapshot's step has no row."""
        return np.interp(list(self.snapshots), self.columns["step"], self.columns["time"])

    def density_near(self, name: str, time: float) -> StoredDensity:
        nearest = int(np.abs(self.snapshot_times - time).argmin())
        return read_density(list(self.snapshots.values())[nearest], name)

    def label_of(self, column: str) -> str:
        return label_of(column, self.si)

    def with_unit(self, quantity: str, unit: str) -> str:
        return f"{quantity} ({unit})" if self.si else quantity


def as_text(label: str) -> str:
    """A user's words, such as a folder's name, so that matplotlib draws them as they are."""
    printable = "".join(
        sign if sign.isprintable() else "\N{REPLACEMENT CHARACTER}" for sign in label
    )
    # Dollars would enclose a formula, and a legend leaves out what starts with an underscore.
    return "\N{ZERO WIDTH SPACE}" * label.startswith("_") + printable.replace("$", r"\$")


def times_to_show(runs: Sequence[PlottedRun]) -> list[float]:
    """A few times at which all runs have a snapshot or, failing that, the shortest run has."""
    times = min((run.snapshot_times for run in runs), key=np.ptp)
    gaps = [np.abs(np.subtract.outer(run.snapshot_times, times)).min(axis=0) for run in runs]
    shared = times[np.max(gaps, axis=0) <= 1e-6 * np.ptp(times)]
    times = shared if len(shared) > 1 else times
    picks = np.linspace(0, len(times) - 1, min(_TIMES_SHOWN, len(times)))
    return [float(times[round(pick)]) for pick in picks]
