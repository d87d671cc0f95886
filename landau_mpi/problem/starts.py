"""The tables that describe a distribution: one for each `kind`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from landau_mpi.problem.keys import NotNegative, Number, Positive, Table


class MaxwellianStart(Table):
    kind: Literal["maxwellian"]
    density: NotNegative = 1.0
    drift: Number | list[Number] = 0.0
    temperature: Positive | list[Positive] = 1.0


class BKWStart(Table):
    kind: Literal["bkw"]
    density: NotNegative = 1.0
    offset: Positive | None = None


class ShellStart(Table):
    kind: Literal["shell"]
    radius: Positive
    sharpness: Positive


class FastStart(Table):
    kind: Literal["fast"]
    density: NotNegative = 1.0
    energy: Positive
    spread: Annotated[float, Field(ge=1e-4, le=1)] = 0.1
    direction: list[Number] | None = None


class FormulaStart(Table):
    kind: Literal["formula"]
    expression: str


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
    MaxwellianStart | BKWStart | ShellStart | FastStart | FormulaStart | ParticlesStart | GridStart
)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Parts = Annotated[list[Annotated[Part, Field(discriminator="kind")]], BeforeValidator(_as_list)]
