"""The particle solver's choices for all that a case leaves open: scales, order and lattices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from landau_mpi.case.case import Case
from landau_mpi.case.rules import raise_first
from landau_mpi.case.schema import Grid
from landau_mpi.case.units import mass_of
from landau_mpi.parallel import Ranks
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.problem import Start
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.memory import require_memory
from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.particle.scales import Units, choose_units
from landau_mpi.solvers.particle.split import Split, split_up
from landau_mpi.solvers.particle.start.estimates import with_estimates
from landau_mpi.solvers.particle.start.fixed_lattices import choose_lattices, lattice_of
from landau_mpi.solvers.particle.start.limits import about_lattices, about_parts
from landau_mpi.solvers.particle.start.own_lattices import (
    FirstLattice,
    cutoff_for,
    first_lattice,
    mollifier_for,
    resolution_for,
)
from landau_mpi.solvers.particle.start.runaways import resolution_for_losses
from landau_mpi.solvers.particle.start.tolerance import default_tolerance
from landau_mpi.solvers.particle.upkeep.reviews import needed_core

DEFAULT_CUTOFF = 1e-11

# Fitting a lattice visits its nodes. So a finer one is first sized from one of this resolution.
_TRIAL_RESOLUTION = 0.3

# Rounded up from peaks measured in 3D.
BYTES_PER_PARTICLE = {"euler": 450, "heun": 500, "adaptive": 600, "discrete-gradient": 1200}


@dataclass(frozen=True)
class Setup:
    """The first `lattices` of the kinetic species, and all species' `data` and `sources`.

    Each part of the `split` is a species in those, but not in the `case`.
    """

    case: Case
    split: Split
    units: Units
    data: dict[str, InitialData]
    sources: dict[str, InitialData]
    lattices: dict[str, FirstLattice]
    warnings: list[str]


def set_up(whole: Job, given: Start) -> Setup:
    initial = [
        one if whole.case.moves_given_particles(name) else with_estimates(whole.ranks, one)
        for name, one in zip(whole.case.species, given.initial, strict=True)
    ]
    split, first = split_up(whole, replace(given, initial=initial))
    job = split.job(whole)
    ranks, case, problem = job.ranks, job.case, job.problem
    data = dict(zip(case.species, first.initial, strict=True))
    sources = {name: born for k, name in enumerate(data) if (born := problem.births(k))}
    raise_first(*(about_parts(case, name, data[name], sources.get(name)) for name in data))
    units = choose_units(problem, first.typical) if case.units == "SI" else Units()
    is_smooth = not any(one.samples for one in data.values())
    order = case.method.order or (6 if case.method.frame == "own" and is_smooth else 4)
    derived: dict[str, Any] = {} if case.method.order else {"method.order": order}
    if case.method.frame == "own":
        lattices = _own_lattices(job, data, sources, first.typical, order)
        if case.time.integrator == "adaptive" and "time.tolerance" in case.derived:
            derived["time.tolerance"] = default_tolerance(job, first, lattices)
    else:
        if case.grid.cutoff is None:
            case = case.filled({"grid.cutoff": DEFAULT_CUTOFF})
        lattices = _fixed_lattices(ranks, case, data, order, units.velocity)
    grids = {name: one.grid for name, one in lattices.items()}
    boxes = {name: lattice_of(grid, case.dimension) for name, grid in grids.items() if grid.cells}
    _require_memory(ranks, case, boxes, sum(one.nodes for one in lattices.values()))
    warnings = list(about_lattices(case, data, boxes))
    # All parts of a species go on with the grid of its first, but the least cutoff of any.
    for index, name in enumerate(whole.case.species):
        if others := [grids.pop(problem.species[k].name) for k in split.parts(index)[1:]]:
            cutoff = min(grid.cutoff or 0.0 for grid in (grids[name], *others))
            grids[name] = grids[name].model_copy(update={"cutoff": cutoff})
    case = case.filled(derived | dict(_open_grid_keys(case, grids)))
    return Setup(case, split, units, data, sources, lattices, warnings)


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
    job: Job,
    data: Mapping[str, InitialData],
    sources: Mapping[str, InitialData],
    moments: Sequence[Moments],
    order: int,
) -> dict[str, FirstLattice]:
    ranks, case, problem = job.ranks, job.case, job.problem
    names, masses = list(case.species), problem.masses
    grids = {name: case.grid_of(name) for name in names if case.species[name].model == "kinetic"}

    for name, grid in grids.items():
        if not (grid.resolution or grid.cells or data[name].samples):
            index = names.index(name)
            resolution = resolution_for_losses(job, index, moments) or resolution_for(job, index)
            grids[name] = grid.model_copy(update={"resolution": resolution})

    def fitted(name: str, grid: Grid) -> FirstLattice:
        gamma, parts = case.collisions.gamma, (data[name], sources.get(name))
        index, strengths = names.index(name), problem.strengths
        core_at = partial(
            needed_core, index, gamma, masses, moments, strengths, problem.shakes(index)
        )
        cutoff = cutoff_for(job, index, moments[index])
        mollifier = mollifier_for(job, index, data)
        return first_lattice(ranks, name, grid, parts, core_at, order, mollifier, cutoff)

    nodes = 0.0
    for name, grid in grids.items():
        refinement = _TRIAL_RESOLUTION / (grid.resolution or _TRIAL_RESOLUTION)
        if refinement > 1 and not (grid.cells or data[name].samples):
            trial = fitted(name, grid.model_copy(update={"resolution": _TRIAL_RESOLUTION}))
            in_trial = trial.nodes + (trial.grid.cells or 0) ** case.dimension
            nodes += in_trial * refinement**case.dimension
    _require_memory(ranks, case, {}, nodes)
    return {name: fitted(name, grid) for name, grid in grids.items()}


def _require_memory(ranks: Ranks, case: Case, boxes: Mapping[str, Lattice], others: float) -> None:
    """For some boxes and so many other nodes."""
    nodes = others + sum(float(box.cells) ** box.dimension for box in boxes.values())
    remedy = "raise grid.resolution, or use more nodes"
    if any(case.grid_of(name).cells for name in boxes):
        remedy = "lower grid.cells, or use more nodes"
    elif case.method.frame == "fixed" and boxes:
        name = max(boxes, key=lambda name: boxes[name].cells)
        remedy = (
            f"the box of {name} is {boxes[name].cells} spacings wide, since the case has widely "
            'different temperatures, drifts or scales. Use method.frame = "own"'
        )
    require_memory(ranks, nodes, BYTES_PER_PARTICLE[case.time.integrator], remedy)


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
