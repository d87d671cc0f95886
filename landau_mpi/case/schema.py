"""The tables of a case file. A key that is None takes its value from the data."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field

from landau_mpi.physics.plasma import NAMED_CHARGES
from landau_mpi.problem.drives import FieldKeys, SpeciesKeys
from landau_mpi.problem.keys import HUGE, Count, NotNegative, Number, Positive, Table
from landau_mpi.problem.species import Model
from landau_mpi.problem.starts import ParticlesStart, Parts

# No plasma has a logarithm near this, so more is a strength in the wrong key.
CoulombLog = Annotated[float, Field(ge=0, le=1000)]

# Every pair of species has a pair sum and two columns.
MOST_SPECIES = 100


class CollisionsTable(Table):
    gamma: Number = -3.0
    strength: NotNegative | list[list[NotNegative]] | None = None
    coulomb_log: Positive | list[list[CoulombLog]] | Literal["nrl", "evolving"] = "evolving"
    relativistic: bool | Literal["auto"] = "auto"
    avalanche: bool = False


class Grid(Table):
    resolution: Positive | None = None
    grading: Literal["auto", "none"] | None = None
    cells: Annotated[int, Field(ge=1, le=10**9)] | None = None
    half_width: Positive | None = None
    center: Number | list[Number] | None = None
    epsilon: Positive | None = None
    cutoff: Annotated[float, Field(ge=0, lt=1)] | None = None


class SpeciesTable(SpeciesKeys):
    mass: Positive | str = 1.0
    charge: float = Field(
        default_factory=lambda keys: NAMED_CHARGES.get(keys.get("mass"), 1.0), ge=-HUGE, le=HUGE
    )
    model: Model = "kinetic"
    grid: Grid = Grid()
    initial: Parts = []

    @property
    def is_driven(self) -> bool:
        return _sets_any(self, SpeciesKeys)

    @property
    def has_given_particles(self) -> bool:
        return any(isinstance(start, ParticlesStart) for start in self.initial)


class Time(Table):
    start: Number = 0.0
    end: Number | Literal["steady"]
    step: Positive | None = None
    integrator: Literal["euler", "heun", "adaptive", "discrete-gradient"] = "adaptive"
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None

    @property
    def is_steady(self) -> bool:
        return self.end == "steady"

    @property
    def span(self) -> tuple[float, float]:
        """The times that the drives are asked for. A steady state takes them at the start."""
        return self.start, self.start if self.end == "steady" else self.end

    @property
    def duration(self) -> float:
        return self.span[1] - self.start

    @property
    def default_tolerance(self) -> float | None:
        return {"adaptive": 1e-4, "discrete-gradient": 1e-12}.get(self.integrator)


class Method(Table):
    solver: Literal["auto", "particle", "axisymmetric", "spectral"] = "auto"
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
    fusion: bool = False


class CaseFile(Table):
    dimension: Literal[2, 3]
    units: Literal["none", "SI"] = "none"
    collisions: CollisionsTable = CollisionsTable()
    field: FieldKeys = FieldKeys()
    grid: Grid = Grid()
    species: Annotated[dict[str, SpeciesTable], Field(min_length=1)]
    time: Time
    method: Method = Method()
    output: Output = Output()

    @property
    def is_coulomb(self) -> bool:
        """Whether it is a real plasma, in which light has a speed."""
        return (self.units, self.dimension, self.collisions.gamma) == ("SI", 3, -3)

    @property
    def has_field(self) -> bool:
        return _sets_any(self.field, FieldKeys)

    @property
    def is_free_relaxation(self) -> bool:
        """Whether all species are kinetic, and nothing acts but their collisions."""
        is_plain = (s.model == "kinetic" and not s.is_driven for s in self.species.values())
        return all(is_plain) and not self.has_field

    def grid_of(self, name: str) -> Grid:
        """`[grid]` with a species' own keys laid over it."""
        return self.grid.model_copy(update=self.species[name].grid.model_dump(exclude_none=True))

    def moves_given_particles(self, name: str) -> bool:
        """Whether a species' given particles are to be moved themselves, and not stand for an f."""
        is_fixed = frame_for(self.method, map(self.grid_of, self.species)) == "fixed"
        is_asked = is_fixed or self.method.remap == "never" or bool(self.grid_of(name).epsilon)
        return is_asked and self.species[name].has_given_particles


def _sets_any(table: Table, keys: type[Table]) -> bool:
    """Whether one of these keys is anything but nothing or zeros."""
    values = (getattr(table, key) for key in keys.model_fields)
    return any(any(value) if isinstance(value, list) else value for value in values)


def frame_for(method: Method, grids: Iterable[Grid]) -> Literal["own", "fixed"]:
    """The frame as given. Otherwise the paper's settings, and a given ε, mean a fixed one."""
    is_the_papers = method.order == 2 or method.quadrature == "box" or method.entropy == "particle"
    has_epsilon = any(grid.epsilon is not None for grid in grids)
    is_fixed = is_the_papers or has_epsilon or method.solver == "spectral"
    return method.frame or ("fixed" if is_fixed else "own")
