"""The columns of a run: the one table behind its rows, the labels of its plots and the manual."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from landau_mpi.arrays import Array, Floats
from landau_mpi.physics.fusion import REACTIONS
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.drives import ACCOUNTS, synchrotron
from landau_mpi.problem.drives.drive import BACKGROUNDS, WAVES, Account
from landau_mpi.problem.problem import Problem
from landau_mpi.problem.solver import Measurement


@dataclass(frozen=True)
class Reading:
    """What a row is made of. `errors` has each species' by norm, where they are known.

    `fusion` has the rate of each reaction, if they were asked for.
    """

    problem: Problem
    found: Measurement
    counters: Mapping[str, float]
    errors: Sequence[Mapping[str, float]]
    fusion: Mapping[str, float]

    @cached_property
    def each(self) -> list[tuple[float, Moments]]:
        """Each species' mass and moments."""
        return list(zip(self.problem.masses, self.found.moments, strict=True))

    @cached_property
    def temperatures(self) -> Floats:
        return np.array([m * own.variances / self.problem.temperature_unit for m, own in self.each])

    @property
    def rise_of_baths(self) -> float:
        """The energy that backgrounds have gained by changing as they were told to."""
        pairs = zip(self.problem.species, self.found.moments, strict=True)
        changed = ((s.mass, s.maxwellian, now) for s, now in pairs if s.changing and s.maxwellian)
        return sum(now.energy(mass) - first.energy(mass) for mass, first, now in changed)

    @property
    def absorbed(self) -> Sequence[float | None]:
        """A species that is named waves has those columns for itself."""
        names = [species.name for species in self.problem.species]
        return self.found.absorbed or [None if "waves" in names else 0.0] * len(names)

    @property
    def loss_rates(self) -> list[float]:
        losses, moments = self.found.losses, enumerate(self.found.moments)
        return [max(losses.get(k, 0.0), 0.0) / (own.density or math.inf) for k, own in moments]

    @property
    def kurtoses(self) -> list[float]:
        higher, maxwellian = self.found.higher, 1 + 2 / self.problem.dimension
        scales = [own.density * own.variances.sum() ** 2 for own in self.found.moments]
        return [
            higher[k][0] / (scale or math.inf) if k in higher else maxwellian
            for k, scale in enumerate(scales)
        ]

    @property
    def heat_fluxes(self) -> list[Floats]:
        higher, none = self.found.higher, np.zeros(1 + self.problem.dimension)
        return [m / 2 * higher.get(k, none)[1:] for k, m in enumerate(self.problem.masses)]

    @property
    def current(self) -> Floats:
        fluxes = [own.density * own.drift for own in self.found.moments]
        return np.asarray(np.dot([species.charge for species in self.problem.species], fluxes))


@dataclass(frozen=True)
class Column:
    """In `name`, NAME and OTHER stand for species, and _x for each axis. `unit` is that in SI.

    `value` gives a number, or lists of them by species and then by partner or axis. None means
    no column. Without it, the value is the run's counter or the measurement's field of that name.
    """

    name: str
    unit: str
    meaning: str
    value: Callable[[Reading], Any] | None = None

    def of(self, reading: Reading) -> Any:
        if self.value:
            return self.value(reading)
        is_counter = self.name in reading.counters
        return reading.counters[self.name] if is_counter else getattr(reading.found, self.name)


def _total(account: Account) -> Column:
    def value(reading: Reading) -> float:
        given = reading.found.totals.get(account.name, 0.0)
        return account.sign * (given + reading.rise_of_baths * (account == BACKGROUNDS)) + 0.0

    return Column(account.name, "J/m³", f"the running total of {account.meaning}", value)


def _error(norm: str, title: str) -> Column:
    meaning = f"the relative {title} error of f, where an exact solution is known"
    return Column(f"NAME_error_{norm}", "", meaning, lambda r: [own.get(norm) for own in r.errors])


def _fusion_rate(name: str, title: str) -> Column:
    meaning = f"with `output.fusion`, the reactions {title}"
    return Column(f"fusion_rate_{name}", "m⁻³/s", meaning, lambda r: r.fusion.get(name))


def _fusion_power(reading: Reading) -> float | None:
    powers = [REACTIONS[name].energy * rate for name, rate in reading.fusion.items()]
    return sum(powers) if powers else None


# Scripts may read a row by position, so new columns go last.
COLUMNS = (
    Column("step", "", "the steps so far"),
    Column("time", "s", "the simulated time"),
    Column("dt", "s", "the step that led to this row"),
    Column("wall_time", "s", "over all jobs of the run, and in seconds in any units"),
    Column("evaluations", "", "of the whole right-hand side, so far"),
    Column("particles", "", "of all species"),
    Column(
        "mass",
        "kg/m³",
        "∫ m f, of all species of any model",
        lambda r: sum(m * own.density for m, own in r.each),
    ),
    Column("momentum_x", "kg/m²/s", "∫ p f", lambda r: sum(own.momentum(m) for m, own in r.each)),
    Column(
        "energy",
        "J/m³",
        "the kinetic energy, ½ ∫ m v² f; the paper plots twice this",
        lambda r: sum(own.energy(m) for m, own in r.each),
    ),
    Column("entropy", "m⁻³", "∫ f log f; on particles it is regularised, at the run's order"),
    Column(
        "relative_entropy",
        "m⁻³",
        "the entropy less that of the Maxwellians with the same invariants, regularised alike. "
        "Without drives it falls to zero, to within the quadrature error",
    ),
    Column("dissipation", "m⁻³/s", "the rate at which collisions lower the entropy"),
    Column("escaped_mass", "", 'the share of the mass that is outside a `quadrature = "box"`'),
    Column("spilled_mass", "", "the same for the mollified mass; above 0.02% there is a warning"),
    Column("remaps", "", "the remaps so far"),
    Column("remap_entropy", "m⁻³", "their total change of the entropy"),
    Column("NAME_density", "m⁻³", "n = ∫ f", lambda r: [m.density for m in r.found.moments]),
    Column("NAME_drift_x", "m/s", "u = ∫ v f/n", lambda r: [m.drift for m in r.found.moments]),
    Column("NAME_temperature", "eV", "the mean over the axes", lambda r: r.temperatures.mean(1)),
    Column("NAME_temperature_x", "eV", "m ∫ (v_x − u_x)² f/n", lambda r: r.temperatures),
    _error("l1", "L¹"),
    _error("l2", "L²"),
    _error("linf", "L∞"),
    Column(
        "energy_correction",
        "",
        "the running sum of the sizes of all rescalings that hold the energy, as a share of the "
        "thermal energy. It is the time error that they hide",
    ),
    *map(_total, ACCOUNTS),
    Column("current_x", "A/m²", "the sum of charge × density × drift", lambda r: r.current),
    Column(
        "NAME_heating_by_OTHER",
        "W/m³",
        "the power that collisions with the other species give this one, its drift's included",
        lambda r: r.found.heating,
    ),
    Column(
        "NAME_heating_by_waves",
        "W/m³",
        "the power of diffusion and the laser",
        lambda r: r.absorbed,
    ),
    _total(WAVES),
    _fusion_rate("dt", "D + T → ⁴He + n"),
    _fusion_rate("ddn", "D + D → ³He + n"),
    _fusion_rate("ddp", "D + D → T + p"),
    _fusion_rate("dhe3", "D + ³He → ⁴He + p"),
    Column("fusion_power", "W/m³", "all that they release, the neutrons' share too", _fusion_power),
    Column("NAME_loss_rate", "1/s", "the share that is lost in unit time", lambda r: r.loss_rates),
    Column(
        "NAME_kurtosis",
        "",
        "⟨c⁴⟩/⟨c²⟩², with c = v − u; 5/3 for a Maxwellian in 3D",
        lambda r: r.kurtoses,
    ),
    Column("NAME_heat_flux_x", "W/m²", "½ m ∫ c² c_x f", lambda r: r.heat_fluxes),
    _total(synchrotron.ACCOUNT),
    Column(
        "NAME_runaway_density",
        "m⁻³",
        "of kinetic electrons in an electric field, those so fast that it outweighs their drag",
        lambda r: [(r.found.runaways or {}).get(k) for k in range(len(r.each))],
    ),
)
_UNITS = {column.name: column.unit for column in COLUMNS}


def row_of(reading: Reading) -> dict[str, float]:
    """Each species' columns stand together. A drive's account of its own comes last."""
    names = [species.name for species in reading.problem.species]
    own = dict.fromkeys(d.account for d in reading.problem.drives if d.account.name not in _UNITS)
    row: dict[str, float] = {}
    for by_species, group in groupby([*COLUMNS, *map(_total, own)], lambda c: "NAME" in c.name):
        values = {column.name: column.of(reading) for column in group}
        for index, name in enumerate(names if by_species else [""]):
            for pattern, value in values.items():
                row.update(_spread(pattern, name, names, value[index] if by_species else value))
    return row


def _spread(pattern: str, name: str, names: Iterable[str], value: Any) -> Iterator[tuple[str, Any]]:
    """Names are joined on and never replaced, since one may hold OTHER or end in _x."""
    stem = name + pattern.removeprefix("NAME")
    if pattern.endswith("OTHER"):
        pairs = zip(names, value, strict=True)
        yield from ((stem.removesuffix("OTHER") + b, x) for b, x in pairs if b != name)
    elif pattern.endswith("_x"):
        yield from ((stem[:-1] + axis, x) for axis, x in zip("xyz", value, strict=False))
    elif value is not None:
        yield stem, value


def label_of(name: str, si: bool) -> str:
    """The words for a column of the table, with its unit in SI."""
    words = name.removeprefix("NAME_").removesuffix("_x").removesuffix("_by_OTHER")
    words = "time step" if name == "dt" else words.replace("_", " ")
    return f"{words} ({_UNITS[name]})" if si and _UNITS[name] else words


def energy_of_budget(columns: Mapping[str, Array]) -> Array:
    """The energy less all that drives and backgrounds gave, which should not change."""
    given = sum(values for name, values in columns.items() if name.startswith(Account.GIVES))
    taken = sum(values for name, values in columns.items() if name.startswith(Account.TAKES))
    return columns["energy"] - given + taken
