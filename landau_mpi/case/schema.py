"""The tables of a case file. A key that is None takes its value from the data."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from landau_mpi.physics.plasma import NAMED_CHARGES

# Wide enough for any units, and narrow enough that squares and products stay finite.
HUGE = 1e60

Number = Annotated[float, Field(ge=-HUGE, le=HUGE)]
Positive = Annotated[float, Field(gt=0, le=HUGE)]
NotNegative = Annotated[float, Field(ge=0, le=HUGE)]
Count = Annotated[int, Field(ge=1)]
# No plasma has a logarithm near this, so more is a strength in the wrong key.
CoulombLog = Annotated[float, Field(ge=0, le=1000)]

# Every pair of species has a pair sum and two columns.
MOST_SPECIES = 100


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class CollisionsTable(Table):
    gamma: Number = -3.0
    strength: NotNegative | list[list[NotNegative]] | None = None
    coulomb_log: Positive | list[list[CoulombLog]] | Literal["nrl", "evolving"] = "evolving"


class FieldTable(Table):
    electric: list[Number | str] | None = None


class Grid(Table):
    resolution: Positive | None = None
    grading: Literal["auto", "none"] | None = None
    cells: Annotated[int, Field(ge=1, le=10**9)] | None = None
    half_width: Positive | None = None
    center: Number | list[Number] | None = None
    epsilon: Positive | None = None
    cutoff: Annotated[float, Field(ge=0, lt=1)] | None = None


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


Start = (
    MaxwellianStart | BKWStart | ShellStart | FastStart | FormulaStart | ParticlesStart | GridStart
)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Parts = Annotated[list[Annotated[Start, Field(discriminator="kind")]], BeforeValidator(_as_list)]


class SpeciesTable(Table):
    mass: Positive | str = 1.0
    charge: Number = Field(default_factory=lambda keys: NAMED_CHARGES.get(keys.get("mass"), 1.0))
    model: Literal["kinetic", "maxwellian", "background"] = "kinetic"
    grid: Grid = Grid()
    initial: Parts = []
    source: Parts = []
    loss_rate: NotNegative | str = 0.0

    @property
    def has_given_particles(self) -> bool:
        return any(isinstance(start, ParticlesStart) for start in self.initial)


class Time(Table):
    start: Number = 0.0
    end: Number
    step: Positive | None = None
    integrator: Literal["euler", "heun", "adaptive", "discrete-gradient"] = "adaptive"
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None

    @property
    def default_tolerance(self) -> float | None:
        return {"adaptive": 1e-4, "discrete-gradient": 1e-12}.get(self.integrator)


class Method(Table):
    solver: Literal["particle", "spectral"] = "particle"
    frame: Literal["own", "fixed"] | None = None
    order: Literal[2, 4, 6] | None = None
    entropy: Literal["grid", "particle"] = "grid"
    quadrature: Literal["box", "follow"] = "follow"
    pair_sum: Literal["auto", "direct", "moments", "mesh", "tree"] = "auto"
    gaussian_sum: Literal["stencil", "tree"] = "stencil"
    tolerance: Annotated[float, Field(gt=0, lt=1)] = 1e-3
    tree_theta: Annotated[float, Field(gt=0, lt=1)] | Literal["auto"] = "auto"
    # Expansions are compiled without loops, and grow as the fourth power of the order.
    tree_order: Annotated[int, Field(ge=0, le=12)] | Literal["auto"] = "auto"
    tree_leaf_size: Count | Literal["auto"] = "auto"
    remap: Count | Literal["auto", "never"] = "auto"


class Output(Table):
    diagnostics_every: Count = 1
    snapshot_interval: Positive | None = None
    checkpoint_minutes: NotNegative = 10.0


class CaseFile(Table):
    dimension: Literal[2, 3]
    units: Literal["none", "SI"] = "none"
    collisions: CollisionsTable = CollisionsTable()
    field: FieldTable = FieldTable()
    grid: Grid = Grid()
    species: Annotated[dict[str, SpeciesTable], Field(min_length=1)]
    time: Time
    method: Method = Method()
    output: Output = Output()

    @property
    def has_field(self) -> bool:
        return any(self.field.electric or ())

    @property
    def is_free_relaxation(self) -> bool:
        """Whether all species are kinetic, and nothing acts but their collisions."""
        is_plain = (
            s.model == "kinetic" and not (s.source or s.loss_rate) for s in self.species.values()
        )
        return all(is_plain) and not self.has_field

    def grid_of(self, name: str) -> Grid:
        """`[grid]` with a species' own keys laid over it."""
        return self.grid.model_copy(update=self.species[name].grid.model_dump(exclude_none=True))

    def moves_given_particles(self, name: str) -> bool:
        """Whether a species' given particles are to be moved themselves, and not stand for an f."""
        is_fixed = frame_for(self.method, map(self.grid_of, self.species)) == "fixed"
        is_asked = is_fixed or self.method.remap == "never" or bool(self.grid_of(name).epsilon)
        return is_asked and self.species[name].has_given_particles


def frame_for(method: Method, grids: Iterable[Grid]) -> Literal["own", "fixed"]:
    """The frame as given. Otherwise the paper's settings, and a given ε, mean a fixed one."""
    is_the_papers = method.order == 2 or method.quadrature == "box" or method.entropy == "particle"
    has_epsilon = any(grid.epsilon is not None for grid in grids)
    is_fixed = is_the_papers or has_epsilon or method.solver == "spectral"
    return method.frame or ("fixed" if is_fixed else "own")
