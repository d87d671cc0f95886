"""From a case as written to a case with nothing left open, and the numbers that go with it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from landau_mpi.arrays import Floats
from landau_mpi.case import advice
from landau_mpi.case.bkw import bkw_offset
from landau_mpi.case.case import Case
from landau_mpi.case.initial import InitialData
from landau_mpi.case.limits import require_within_limits
from landau_mpi.case.schema import BKWStart, Grid, frame_for
from landau_mpi.case.strengths import collision_times, first_strengths
from landau_mpi.case.units import choose_units, mass_of
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments, mixture
from landau_mpi.solvers.particle.building import Problem
from landau_mpi.solvers.particle.memory import require_memory
from landau_mpi.solvers.particle.start.fixed_lattices import choose_lattices, lattice_of
from landau_mpi.solvers.particle.start.noise import choose_order
from landau_mpi.solvers.particle.start.own_lattices import (
    FirstLattice,
    first_lattice,
    mollifier_for,
)
from landau_mpi.solvers.particle.start.tolerance import default_tolerance
from landau_mpi.solvers.particle.upkeep.reviews import needed_core

DEFAULT_CUTOFF = 1e-11

# Fitting a lattice visits its nodes. So a finer one is first sized from one of this resolution.
_TRIAL_RESOLUTION = 0.3


@dataclass(frozen=True)
class Setup:
    """`lattices` are those of the kinetic species."""

    problem: Problem
    lattices: dict[str, FirstLattice]
    collision_times: dict[tuple[str, str], float]
    warnings: list[str]


def set_up(
    ranks: Ranks, case: Case, data: Mapping[str, InitialData], sources: Mapping[str, InitialData]
) -> Setup:
    has_tolerance, case = case.time.tolerance is not None, fill_defaults(case)
    moments = [_typical_moments(case, data[name], sources.get(name)) for name in case.species]
    warnings = list(advice.about_units(case, moments))
    require_within_limits(case, data, sources, moments)
    strengths = first_strengths(case, [data[name].moments for name in case.species], moments)
    units = choose_units(case, moments, strengths)
    times = collision_times(case, moments, strengths)
    order = choose_order(ranks, case.method, data)
    derived: dict[str, Any] = {} if case.method.order else {"method.order": order}
    if case.method.frame == "own":
        lattices = _own_lattices(ranks, case, data, sources, moments, strengths, order)
        if case.time.integrator == "adaptive" and not has_tolerance:
            derived["time.tolerance"] = default_tolerance(case, lattices, moments, times)
    else:
        if case.grid.cutoff is None:
            case = case.filled({"grid.cutoff": DEFAULT_CUTOFF})
        lattices = _fixed_lattices(ranks, case, data, order, units.velocity)
    boxes = {
        name: lattice_of(one.grid, case.dimension)
        for name, one in lattices.items()
        if one.grid.cells
    }
    require_memory(ranks, case, boxes, sum(first.nodes for first in lattices.values()))
    grids = {name: first.grid for name, first in lattices.items()}
    resolved = case.filled(derived | dict(_open_grid_keys(case, grids)))
    sampled = [name for name in case.species if data[name].samples]
    return Setup(
        Problem(resolved, units, strengths / units.strength(case.collisions.gamma), sampled),
        lattices,
        times,
        [*warnings, *advice.about_lattices(case, data, boxes)],
    )


def fill_defaults(case: Case) -> Case:
    """Fill in the keys whose defaults depend on other keys."""
    time, method = case.time, case.method
    grids = [*map(case.grid_of, case.species)]
    defaults: dict[str, Any] = {} if method.frame else {"method.frame": frame_for(method, grids)}
    if method.solver == "spectral":
        defaults["time.integrator"] = "heun"
    elif time.tolerance is None:
        defaults["time.tolerance"] = time.default_tolerance
    if case.output.snapshot_interval is None:
        defaults["output.snapshot_interval"] = (time.end - time.start) / 10 or 1.0
    for name, species in case.species.items():
        for index, start in enumerate(species.initial):
            if isinstance(start, BKWStart) and start.offset is None:
                entry = f".{index}" if len(species.initial) > 1 else ""
                defaults[f"species.{name}.initial{entry}.offset"] = bkw_offset(case, start)
    return case.filled(defaults)


def _typical_moments(case: Case, initial: InitialData, source: InitialData | None) -> Moments:
    """Those of the start, with all that a source adds in the run."""
    if source is None:
        return initial.moments
    born = source.moments.density * (case.time.end - case.time.start or 1.0)
    return mixture([initial.moments, replace(source.moments, density=born)])


def _fixed_lattices(
    ranks: Ranks, case: Case, data: Mapping[str, InitialData], order: int, unit: float
) -> dict[str, FirstLattice]:
    masses = {name: mass_of(s) for name, s in case.species.items() if s.model == "kinetic"}
    grids = {name: case.grid_of(name) for name in masses}
    boxes = choose_lattices(ranks, grids, masses, data, order, unit) if masses else {}
    return {
        name: FirstLattice(
            grids[name].model_copy(update=asdict(box) | {"center": list(box.center)})
        )
        for name, box in boxes.items()
    }


def _own_lattices(
    ranks: Ranks,
    case: Case,
    data: Mapping[str, InitialData],
    sources: Mapping[str, InitialData],
    moments: list[Moments],
    strengths: Floats,
    order: int,
) -> dict[str, FirstLattice]:
    names, masses = list(case.species), [mass_of(species) for species in case.species.values()]
    grids = {name: case.grid_of(name) for name in names if case.species[name].model == "kinetic"}

    def fitted(name: str, grid: Grid) -> FirstLattice:
        gamma, parts = case.collisions.gamma, (data[name], sources.get(name))
        core_at = partial(needed_core, names.index(name), gamma, masses, moments, strengths)
        mollifier = mollifier_for(case, data)
        return first_lattice(ranks, name, grid, parts, core_at, order, mollifier, case.has_field)

    nodes = 0.0
    for name, grid in grids.items():
        refinement = _TRIAL_RESOLUTION / (grid.resolution or _TRIAL_RESOLUTION)
        if refinement > 1 and not (grid.cells or data[name].samples):
            trial = fitted(name, grid.model_copy(update={"resolution": _TRIAL_RESOLUTION}))
            in_trial = trial.nodes + (trial.grid.cells or 0) ** case.dimension
            nodes += in_trial * refinement**case.dimension
    require_memory(ranks, case, {}, nodes)
    return {name: fitted(name, grid) for name, grid in grids.items()}


def _open_grid_keys(case: Case, grids: Mapping[str, Grid]) -> Iterator[tuple[str, Any]]:
    """Each open key goes in `[grid]` if all species agree on it, and otherwise in their own."""
    for key in Grid.model_fields:
        chosen = {
            name: value
            for name, grid in grids.items()
            if getattr(case.grid_of(name), key) is None
            and (value := getattr(grid, key)) is not None
        }
        values = list(chosen.values())
        if values and values.count(values[0]) == len(grids):
            yield f"grid.{key}", values[0]
        else:
            yield from ((f"species.{name}.grid.{key}", value) for name, value in chosen.items())
