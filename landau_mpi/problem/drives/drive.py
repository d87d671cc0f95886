"""What a drive is given, and what it gives."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.errors import FinalError, InputError
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.in_time import ValueInTime
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.keys import HUGE
from landau_mpi.problem.runaways import Runaways
from landau_mpi.problem.species import Species
from landau_mpi.problem.timeline import Signal

# A drive may change a species this many times over in a run. Past that, its first step would be
# lost in the round-off of the time.
MOST_CHANGE = 1e9
# Under this share of the gross power, f has a plateau, and no diffusion would give more.
_FLATTEST = 1e-3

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


BACKGROUNDS = Account(
    "energy_to_backgrounds",
    "what collisions gave the backgrounds, less the rise of their own energy",
)
WAVES = Account("energy_from_waves", "what diffusion and the laser gave")


class Plasma(NamedTuple):
    """What a coefficient may know of the state: each species' moments, and the matrix B.

    For a `knock_on`, it also has the `runaways` of the species that have any, by their index.
    """

    moments: Sequence[Moments]
    strengths: Floats
    runaways: Mapping[int, Runaways] = {}


@dataclass(frozen=True)
class SetPower:
    """The power that a diffusion is scaled to give: the `value`, times a `ramp` if there is one."""

    value: ValueInTime
    ramp: ValueInTime | None = None

    def factor(
        self, time: float, absorbed: float, gross: float, energy: float
    ) -> tuple[float, str | None]:
        """On a D of which a species with this `energy` absorbs the power −m ∫ v·D·∇f.

        `gross` is m ∫ f tr D, which is the same unless f is flat or rises where D acts. If the
        factor falls short, the reason comes with it, and no step may end at that f.
        """
        wanted = self.value(time) * (self.ramp(time) if self.ramp else 1.0)
        if not (wanted and energy):
            return 0.0, None
        if absorbed > _FLATTEST * gross > 0:
            return wanted / absorbed, None
        cannot = f"nothing can absorb {self.value.key}"
        if not gross > 0:
            return 0.0, f"{cannot}: there are no particles where the wave acts"
        return wanted / (_FLATTEST * gross), f"{cannot}: f is flat or rises where the wave acts"


@dataclass(frozen=True)
class Drive:
    """The coefficients of ∂f/∂t = ∇·(D∇f − a f) + S − ν f, for the species with this index.

    `acceleration` gives a as (d, n), or as (d, 1) if it is the same at all velocities. `diffusion`
    gives the diagonal of D as (d, n), which is scaled if there is a `power`. `births` is S, unless
    that changes: then it shows where S is in the run, and `birth_rate` gives S. `loss_rate` gives
    ν. Steps land on the changes of the `signals`, which are the parts of the coefficients that
    depend on time. Particles are lost at once where `lost_where`, a function of the velocities
    alone, is positive. `knock_on` gives the S and ν that runaways cause. A coefficient that uses
    its `Plasma` says so by `reads_plasma`. Messages name the drive by its `key`. In a relativistic
    case the velocities are proper ones.
    """

    key: str
    species: int
    account: Account
    acceleration: Coefficient | None = None
    diffusion: Callable[[Floats, float, Plasma], Floats] | None = None
    power: SetPower | None = None
    births: InitialData | None = None
    birth_rate: Coefficient | None = None
    loss_rate: Coefficient | None = None
    lost_where: Callable[[Floats], Floats] | None = None
    knock_on: Callable[[Floats, Plasma], tuple[Floats, float]] | None = None
    signals: Sequence[Signal] = ()
    reads_plasma: bool = False


@dataclass(frozen=True)
class Setting:
    """The plasma that a drive acts on, and the span of the run.

    `surveyed(index, parts)` reads parts of a species' source. It finds nothing while a case is
    only being checked. The `empty` species start without any particles.
    """

    dimension: int
    gamma: float
    si: bool
    light: float
    species: Sequence[Species]
    empty: Collection[int]
    start: float
    end: float
    surveyed: Callable[[int, Sequence[Any]], InitialData]

    def kinetic_key(self, index: int, key: str) -> str:
        """The whole name of a key that only a kinetic species may have."""
        species = self.species[index]
        key = f"species.{species.name}.{key}"
        if species.model != "kinetic":
            raise InputError(f'{key} needs model = "kinetic", not "{species.model}"')
        return key

    def kinetic_electrons(self, key: str) -> list[int]:
        """For a key that acts on all electrons but backgrounds, and needs their f."""
        found = [k for k, s in enumerate(self.species) if s.is_electron and s.model != "background"]
        if not found:
            raise InputError(f"{key} needs kinetic electrons")
        for own in (self.species[k] for k in found if self.species[k].model != "kinetic"):
            raise InputError(f'{key} needs species.{own.name}.model = "kinetic"')
        return found

    def require_one_per_axis(self, key: str, entries: Sequence[Any]) -> None:
        if len(entries) != self.dimension:
            raise InputError(
                f"{key} must have {self.dimension} entries, one for each axis, not {len(entries)}"
            )


def checked(key: str, values: Any, velocities: Floats, time: float, least: float = 0.0) -> Floats:
    """A coefficient's values at (d, n) velocities, unless one is out of range."""
    if not (values.min(initial=0.0) >= least and values.max(initial=0.0) <= HUGE):
        # A wild stage of a step may have velocities that are not finite, which is no key's fault.
        is_wrong = ~((values >= least) & (values <= HUGE)) & np.isfinite(velocities).all(axis=0)
        for bad in np.flatnonzero(is_wrong)[:1]:
            raise FinalError(
                f"{key} is {values[bad]:g} at t = {time:g} and v = "
                f"({', '.join(f'{x:g}' for x in velocities[:, bad])}); it must be finite"
                + " and not negative"
                * (least == 0)
            )
    return np.asarray(values)
