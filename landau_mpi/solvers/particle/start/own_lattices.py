"""Each species' first lattice in its own frame, where the case leaves it open."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.initial import per_axis
from landau_mpi.case.schema import Grid
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.distributions import Tabulated
from landau_mpi.physics.moments import Moments
from landau_mpi.physics.plasma import ELECTRON_VOLT
from landau_mpi.problem.fusion import nucleus_of
from landau_mpi.problem.initial import InitialData
from landau_mpi.solvers.boxes import tidy, with_own_grid
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.particle.lattice.cores import Core
from landau_mpi.solvers.particle.lattice.frames import Frame
from landau_mpi.solvers.particle.lattice.particles import Lattice
from landau_mpi.solvers.particle.score import quintic
from landau_mpi.solvers.particle.score.frame_choice import DEFAULT_RESOLUTION
from landau_mpi.solvers.particle.start.fixed_lattices import checked, choose_lattices
from landau_mpi.solvers.particle.start.noise import effective_count, sample_epsilon
from landau_mpi.solvers.particle.start.probing import (
    cutoff_for_tail,
    fitted_frame,
    require_none_left_out,
)
from landau_mpi.solvers.particle.start.runaways import cutoff_for_losses

# ε/h² of a Gaussian. It pins particles faintly to the nodes. That does no harm to a species on its
# own, but at the paper's value it doubles the steps where weak terms act, and holds back a field.
MOLLIFIER, _AMONG_SPECIES, _IN_A_FIELD = 0.64, 0.76, 0.9
# The spline alone is so much narrower that it blurs less even on a coarser lattice.
_SAVING_RESOLUTION = 0.55
_CUTOFF = 1e-6  # at the default resolution
# The mean energy at 10 keV. Above it, the usual cutoff misses under 0.15% of any fusion rate.
_COOL = 1.5e4 * ELECTRON_VOLT


@dataclass(frozen=True)
class FirstLattice:
    """`grid` has nothing left open. It has cells for a box; otherwise there may be a `frame`."""

    grid: Grid
    frame: Frame | None = None
    nodes: float = 0.0
    is_sampled: bool = False


def mollifier_for(job: Job, index: int, data: Mapping[str, InitialData]) -> float:
    """Empty species do not count, and species that are alike count as one."""
    problem, method = job.problem, job.case.method
    has_spline = (method.entropy, method.gaussian_sum) == ("grid", "stencil")
    if has_spline and not data[problem.species[index].name].samples and _may_save(job, index):
        return quintic.VARIANCE
    if problem.accelerates:
        return _IN_A_FIELD
    present = (s for s in problem.species if data[s.name].moments.density > 0)
    kinds = {(s.mass, f"{data[s.name].moments.variance:.6g}") for s in present}
    is_free = not problem.drives and all(s.model == "kinetic" for s in problem.species)
    return MOLLIFIER if len(kinds) == 1 and is_free else _AMONG_SPECIES


def resolution_for(job: Job, index: int) -> float:
    return _SAVING_RESOLUTION if _may_save(job, index) else DEFAULT_RESOLUTION


def _may_save(job: Job, index: int) -> bool:
    """Particles are few in 2D, and fields and waves act on the finer features of f."""
    drives = (drive for drive in job.problem.drives if drive.species == index)
    return job.problem.dimension == 3 and not any(d.acceleration or d.diffusion for d in drives)


def cutoff_for(job: Job, index: int, typical: Moments) -> float:
    """A field may pull runaways from a species' tail, and a cool one fuses far out in its own.

    Without a field, a loss may still lie beyond the usual lattice.
    """
    species = job.problem.species[index]
    is_cool = typical.energy(species.mass) < _COOL * typical.density
    fuses = job.case.output.fusion and nucleus_of(species) and is_cool
    if job.problem.accelerates:
        return 1e-10
    return min(1e-8 if fuses else _CUTOFF, cutoff_for_losses(job, index, typical))


def default_cutoff(resolution: float, usual: float) -> float:
    """Finer lattices reach further."""
    power = round(math.log10(_CUTOFF * (resolution / DEFAULT_RESOLUTION) ** 8))
    return min(float(f"1e{max(power, -9)}"), usual)


def first_lattice(
    ranks: Ranks,
    name: str,
    grid: Grid,
    data: tuple[InitialData, InitialData | None],
    core_at: Callable[[float], Core | None],
    order: int,
    mollifier: float,
    usual_cutoff: float = _CUTOFF,
) -> FirstLattice:
    """`data` is the species' start and its source. `core_at` gives its core for a resolution."""
    initial, source = data

    def filled(resolution: float, box: Lattice | None = None) -> Grid:
        resolution = grid.resolution or float(f"{resolution:.3g}")
        cutoff = default_cutoff(resolution, usual_cutoff) if grid.cutoff is None else grid.cutoff
        keys: dict[str, object] = {
            "resolution": resolution,
            "cutoff": cutoff,
            "grading": grid.grading or "auto",
        }
        if box is not None:
            box = checked(name, box)
            keys |= {"cells": box.cells, "half_width": box.half_width, "epsilon": box.epsilon}
            keys["center"] = list(box.center)
        return grid.model_copy(update=keys)

    is_placed = any(
        key is not None for key in (grid.cells, grid.half_width, grid.center, grid.epsilon)
    )
    if initial.samples:
        count = _require_many_that_count(ranks, name, initial)
        resolution = math.sqrt(sample_epsilon(initial.dimension, order, 1.0, count) / mollifier)
        if not (initial.profiles or is_placed):
            return FirstLattice(filled(resolution), is_sampled=True)
        box = choose_lattices(ranks, {name: grid}, {name: 1.0}, {name: initial}, order, 1.0)[name]
        return FirstLattice(filled(_resolution_of(box, initial), box), is_sampled=True)

    resolution = grid.resolution or DEFAULT_RESOLUTION
    is_tabulated = any(isinstance(profile, Tabulated) for profile in initial.profiles)
    if source is None and (is_placed or is_tabulated or not initial.moments.density > 0):
        box = _box(with_own_grid(grid, initial), initial, resolution * initial.width, mollifier)
        is_given = grid.cells or grid.epsilon or is_tabulated
        return FirstLattice(filled(_resolution_of(box, initial) if is_given else resolution, box))

    parts = [part for part in data if part and part.moments.density > 0]
    cutoff, may_grade = filled(resolution).cutoff or 0.0, grid.grading != "none"
    fitted = partial(fitted_frame, ranks, name, parts, core_at(resolution), resolution)
    frame, demands = fitted(cutoff, may_grade)
    if grid.cutoff is None:
        if source:
            require_none_left_out(ranks, source, frame, cutoff)
        if initial.moments.density > 0:
            if (lower := cutoff_for_tail(ranks, initial, frame, cutoff)) < cutoff:
                # Reaching further may call for a grading, whose far nodes are heavier.
                frame, demands = fitted(lower, may_grade)
                cutoff = cutoff_for_tail(ranks, initial, frame, cutoff)
            require_none_left_out(ranks, initial, frame, cutoff)
    chosen = filled(resolution).model_copy(update={"cutoff": cutoff})
    return FirstLattice(chosen, frame, demands.nodes(frame))


def _resolution_of(box: Lattice, data: InitialData) -> float:
    return box.spacing / data.width if math.isfinite(data.width) else DEFAULT_RESOLUTION


def _box(grid: Grid, data: InitialData, spacing: float, mollifier: float) -> Lattice:
    """The box that the grid's keys give, or else one that holds the data at about this spacing."""
    spacing = math.sqrt(grid.epsilon / mollifier) if grid.epsilon else spacing
    spacing = float(f"{spacing:.3g}") if math.isfinite(spacing) else 1.0
    center: Floats = tidy(data.moments.drift, spacing)
    if grid.center is not None or grid.half_width is not None:
        center = per_axis(grid.center, data.dimension)
    corners = np.vstack([survey.box for survey in data.surveys])
    reach = grid.half_width or float(f"{np.abs(corners - center).max():.3g}")
    cells = grid.cells or 2 * math.ceil(reach / spacing)
    half_width = reach if grid.cells or grid.half_width else cells * spacing / 2
    epsilon = grid.epsilon or mollifier * (2 * half_width / cells) ** 2
    return Lattice(tuple(map(float, center)), half_width, cells, epsilon)


def _require_many_that_count(ranks: Ranks, name: str, data: InitialData) -> float:
    """The sample's effective count. A few heavy particles give no frame for many light ones."""
    count = effective_count(ranks, data.samples)
    weighted = ranks.sum(sum(np.count_nonzero(sample.weights) for sample in data.samples))
    if count < data.dimension + 1 and weighted > 3 * count and not data.profiles:
        raise InputError(
            f"nearly all the weight of {name} is in {count:.2g} of its {weighted} particles, "
            "too few to stand for a distribution. Split the heavy ones into a cloud of lighter "
            "particles, and make that a species of its own"
        )
    return count
