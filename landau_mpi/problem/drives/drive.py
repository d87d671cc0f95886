"""What a drive is given, and what it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from landau_mpi.arrays import Floats
from landau_mpi.errors import InputError
from landau_mpi.physics.formula import Formula, parse_formula
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.species import Species
from landau_mpi.problem.timeline import Signal

# A drive may change a species this many times over in a run. Past that, its first step would be
# lost in the round-off of the time.
MOST_CHANGE = 1e9

# A function of (d, n) velocities and the time. It raises `FinalError` for a value out of range.
Coefficient = Callable[[Floats, float], Floats]


@dataclass(frozen=True)
class Account:
    """A running total of energy. Its name is its column, and starts with `GIVES` or `TAKES`."""

    GIVES: ClassVar = "energy_from_"
    TAKES: ClassVar = "energy_to_"

    name: str
    meaning: str

    @property
    def sign(self) -> int:
        """Of the column, when the plasma gains energy."""
        return -1 if self.name.startswith(self.TAKES) else 1


BACKGROUNDS = Account("energy_to_backgrounds", "what collisions gave the backgrounds")


@dataclass(frozen=True)
class Drive:
    """The coefficients of ∂f/∂t = −∇·(a f) + S − ν f, for the species with this index.

    `acceleration` gives a as (d, n), or as (d, 1) if it is the same at all velocities. `births` is
    S, and `loss_rate` gives ν. Steps land on the changes of the `signals`, which are the parts of
    the coefficients that depend on time. Messages name the drive by its `key`.
    """

    key: str
    species: int
    account: Account
    acceleration: Coefficient | None = None
    births: InitialData | None = None
    loss_rate: Coefficient | None = None
    signals: Sequence[Signal] = ()


@dataclass(frozen=True)
class Setting:
    """The plasma that a drive acts on, and the span of the run.

    `surveyed(name, key)` reads the distribution under one of a species' keys. It finds nothing
    while a case is only being checked.
    """

    dimension: int
    si: bool
    species: Sequence[Species]
    start: float
    end: float
    surveyed: Callable[[str, str], InitialData]

    def kinetic_key(self, index: int, key: str) -> str:
        """The whole name of a key that only a kinetic species may have."""
        species = self.species[index]
        key = f"species.{species.name}.{key}"
        if species.model != "kinetic":
            raise InputError(f'{key} needs model = "kinetic", not "{species.model}"')
        return key


def formula_in_time(key: str, text: float | str, dimension: int) -> Formula:
    """A formula in t and, with a dimension above zero, the velocity."""
    try:
        return parse_formula(str(text), dimension, with_time=True)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
