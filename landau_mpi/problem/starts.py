"""The tables that describe a distribution: one for each `kind`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field

from landau_mpi.physics.formula import Formula
from landau_mpi.problem.in_time import InTime, NotNegativeInTime, PositiveInTime
from landau_mpi.problem.keys import NotNegative, Number, Positive, Table, as_list


class Amount(Table):
    """Only a source or a background may change in time, and only a source has a `power`."""

    density: NotNegativeInTime = 1.0
    power: NotNegativeInTime | None = None

    @property
    def is_plain(self) -> bool:
        return isinstance(self.density, float) and self.power is None

    @property
    def plain_density(self) -> float:
        assert isinstance(self.density, float)
        return self.density


class MaxwellianStart(Amount):
    kind: Literal["maxwellian"]
    drift: InTime | list[InTime] = 0.0
    temperature: PositiveInTime | list[PositiveInTime] = 1.0


class KappaStart(Amount):
    kind: Literal["kappa"]
    kappa: Annotated[float, Field(gt=1.5, le=1e6)]
    drift: Number | list[Number] = 0.0
    temperature: Positive | list[Positive] = 1.0


class BKWStart(Amount):
    kind: Literal["bkw"]
    offset: Positive | None = None


class ShellStart(Table):
    kind: Literal["shell"]
    radius: Positive
    sharpness: Positive


class FastStart(Amount):
    kind: Literal["fast"]
    energy: Positive
    spread: Annotated[float, Field(ge=1e-4, le=1)] = 0.1
    direction: list[Number] | None = None
    pitch: Annotated[float, Field(ge=-1, le=1)] | None = None
    pitch_spread: Annotated[float, Field(ge=0.02, le=10)] = 0.1


class FormulaStart(Table):
    kind: Literal["formula"]
    expression: str

    @classmethod
    def of(cls, formula: Formula) -> Self:
        return cls(kind="formula", expression=str(formula))


class ParticlesStart(Table):
    kind: Literal["particles"]
    file: str
    species: str | None = None
    iteration: Annotated[int, Field(ge=0)] | None = None
    density: NotNegative | None = None


class GridStart(Table):
    kind: Literal["grid"]
    file: str
    species: str | None = None
    iteration: Annotated[int, Field(ge=0)] | None = None


Part = (
    MaxwellianStart
    | KappaStart
    | BKWStart
    | ShellStart
    | FastStart
    | FormulaStart
    | ParticlesStart
    | GridStart
)


Parts = Annotated[list[Annotated[Part, Field(discriminator="kind")]], BeforeValidator(as_list)]
