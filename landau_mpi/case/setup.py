"""From a case as written to a case with nothing left open, and the numbers that go with it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case import advice
from landau_mpi.case.bkw import bkw_offset, exact_solution
from landau_mpi.case.case import Case
from landau_mpi.case.initial import InitialData, per_axis
from landau_mpi.case.lattices import choose_lattices, choose_order
from landau_mpi.case.memory import require_memory
from landau_mpi.case.schema import BKWStart
from landau_mpi.case.strengths import collision_strengths, collision_times
from landau_mpi.case.units import Units, choose_units, mass_of
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.particles import Lattice, Particles
from landau_mpi.physics.distributions import Solution
from landau_mpi.physics.plasma import coulomb_strength

DEFAULT_CUTOFF = 1e-11
_ADAPTIVE_TOLERANCE, _SOLVER_TOLERANCE = 1e-4, 1e-12

# √ε in spacings: below this the nodes cannot see a Gaussian; above it stencils cost too much.
_NARROWEST, _WIDEST = 0.3, 8.0


@dataclass(frozen=True)
class Model:
    """A resolved case, its scales, and its matrix B in the solver's units."""

    case: Case
    units: Units
    strengths: Floats

    @cached_property
    def exact_solutions(self) -> dict[str, Solution | None]:
        return {name: exact_solution(self.case, name) for name in self.case.species}

    def coulomb_log(self, name: str, partner: str) -> float | None:
        """lnΛ of a pair that collides, where B comes from Coulomb's law."""
        case, names = self.case, list(self.case.species)
        if case.collisions.strength is not None:
            return None
        strength = float(self.strengths[names.index(name), names.index(partner)])
        per_log = coulomb_strength(case.species[name].charge, case.species[partner].charge, 1.0)
        return strength * self.units.strength(case.collisions.gamma) / per_log

    def lattice(self, name: str) -> Lattice:
        """A species' lattice in the case's units."""
        grid = self.case.grid_of(name)
        assert grid.cells and grid.half_width and grid.epsilon
        center = tuple(map(float, per_axis(grid.center, self.case.dimension)))
        return Lattice(center, grid.half_width, grid.cells, grid.epsilon)

    def empty_species(self) -> list[Particles]:
        """Each species in the solver's units, without any particles."""
        arrays = np.empty((self.case.dimension, 0)), np.empty(0), np.empty(0, np.int64)
        return [
            self.units.scale_particles(Particles(name, mass_of(table), self.lattice(name), *arrays))
            for name, table in self.case.species.items()
        ]


@dataclass(frozen=True)
class Setup:
    model: Model
    collision_times: dict[tuple[str, str], float]
    warnings: list[str]


def set_up(ranks: Ranks, case: Case, data: Mapping[str, InitialData]) -> Setup:
    moments = [data[name].moments for name in case.species]
    strengths = collision_strengths(case, moments)
    units = choose_units(case, moments, strengths)
    order = choose_order(ranks, case, data)
    lattices = choose_lattices(ranks, case, data, order, units.velocity)
    require_memory(ranks, case, lattices)
    for name, lattice in lattices.items():
        ratio = math.sqrt(lattice.epsilon) / lattice.spacing
        if not _NARROWEST <= ratio <= _WIDEST:
            raise InputError(
                f"the mollifier of {name} is {ratio:.3g} spacings wide (the root of grid.epsilon = "
                f"{lattice.epsilon:g}), and must be between {_NARROWEST:g} and {_WIDEST:g}"
            )
    tables = case.tables()
    tables["method"]["order"] = order
    _fill_grids(case, tables, lattices)
    resolved = fill_defaults(Case.from_tables(tables))
    return Setup(
        Model(resolved, units, strengths / units.strength(case.collisions.gamma)),
        collision_times(case, moments, strengths),
        [*advice.about_units(case, data), *advice.about_lattices(case, data, lattices)],
    )


def fill_defaults(case: Case) -> Case:
    """Fill in the keys whose defaults depend on other keys."""
    time, method = case.time, case.method
    defaults: dict[str, Any] = {}
    if method.solver == "spectral":
        defaults["time.integrator"] = "heun"
    elif time.tolerance is None and time.integrator == "adaptive":
        defaults["time.tolerance"] = _ADAPTIVE_TOLERANCE
    elif time.tolerance is None and time.integrator == "discrete-gradient":
        defaults["time.tolerance"] = _SOLVER_TOLERANCE
    if case.output.snapshot_interval is None:
        defaults["output.snapshot_interval"] = (time.end - time.start) / 10 or 1.0
    for name, species in case.species.items():
        for index, start in enumerate(species.initial):
            if isinstance(start, BKWStart):
                entry = f".{index}" if len(species.initial) > 1 else ""
                defaults[f"species.{name}.initial{entry}.offset"] = bkw_offset(case, start)
    return case.with_values(defaults)


def _fill_grids(case: Case, tables: dict[str, Any], lattices: Mapping[str, Lattice]) -> None:
    """Write each open key in `[grid]` if all species agree on it, and otherwise in their own."""
    tables["grid"].setdefault("cutoff", DEFAULT_CUTOFF)
    for key in ("cells", "half_width", "center", "epsilon"):
        chosen = {
            name: getattr(lattice, key)
            for name, lattice in lattices.items()
            if getattr(case.grid_of(name), key) is None
        }
        if len(chosen) == len(lattices) and len(set(chosen.values())) == 1:
            tables["grid"][key] = next(iter(chosen.values()))
            continue
        for name, value in chosen.items():
            tables["species"][name].setdefault("grid", {})[key] = value
