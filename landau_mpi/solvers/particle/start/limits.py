"""What the particle solver refuses, and the lattices that it warns of."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from landau_mpi.case.rules import WHY_FIXED
from landau_mpi.case.schema import CaseFile, frame_for
from landau_mpi.case.units import mass_of
from landau_mpi.physics.moments import Moments
from landau_mpi.problem.initial import InitialData
from landau_mpi.solvers.boxes import about_box, finer
from landau_mpi.solvers.job import Job
from landau_mpi.solvers.particle.lattice.particles import Lattice

# The drifts of parts that share a lattice may differ by this many thermal speeds
# of the wider part, and their thermal speeds by this factor.
_FARTHEST = {2: 1000.0, 3: 200.0}
_WIDEST = 1e4
# Past these spacings, in units of the narrowest width, rates are poor in each frame.
_COARSE = {"fixed": (0.6, "too low by tens of percent"), "own": (0.9, "off by several percent")}


def refusals(job: Job) -> Iterator[str]:
    case = job.case
    if case.time.is_steady:
        yield 'the particle solver does not take time.end = "steady"'
    for drive in (drive for drive in job.problem.drives if drive.lost_where):
        yield f"the particle solver does not take {drive.key}, but a loss_rate that is high there"
    for drive in (drive for drive in job.problem.drives if drive.births):
        name = job.problem.species[drive.species].name
        if frame_for(case.method, map(case.grid_of, case.species)) == "fixed":
            if case.method.solver != "spectral":
                yield f'{drive.key} needs method.frame = "own"; {WHY_FIXED}'
        elif case.method.remap == "never":
            yield f'{drive.key} needs remaps, so method.remap may not be "never"'
        elif case.grid_of(name).cells or case.grid_of(name).epsilon:
            yield (
                f"species.{name} has a source, so the solver lays out its lattice: give "
                "grid.resolution, not cells or epsilon"
            )


def about_parts(
    case: CaseFile, name: str, initial: InitialData, source: InitialData | None
) -> Iterator[str]:
    """Why one lattice cannot hold a species' start and its source."""
    key = f"species.{name}"
    if initial.samples and source:
        yield (
            f"{key}.source needs a smooth f, but the particles of {key}.initial are too few, have "
            "no width in some direction, or have far strays; give the source a species of its own"
        )
    if case.method.frame == "fixed" or case.grid_of(name).cells:
        return
    surveys = [*initial.profile_surveys, *(source.surveys if source else ())]
    whose = " and ".join(data.key for data in (initial, source) if data and data.surveys)
    for how in too_unlike([survey.moments for survey in surveys if survey.moments.density > 0]):
        yield f"two parts of {whose} {how}; make them separate species"


def too_unlike(parts: Sequence[Moments]) -> Iterator[str]:
    """How any two parts differ by more than a lattice can span."""
    for a, b in combinations(parts, 2):
        narrow, wide = sorted(math.sqrt(part.variance) for part in (a, b))
        distance, d = math.dist(a.drift, b.drift), len(a.drift)
        if distance > _FARTHEST[d] * wide:
            yield (
                f"are {distance / wide:.3g} thermal speeds apart, and the limit in {d}D is "
                f"{_FARTHEST[d]:g}"
            )
        if wide > _WIDEST * narrow:
            yield (
                f"have thermal speeds of {narrow:.3g} and {wide:.3g}, and the limit is a factor "
                f"of {_WIDEST:g}"
            )


def about_lattices(
    case: CaseFile, data: Mapping[str, InitialData], lattices: Mapping[str, Lattice]
) -> Iterator[str]:
    """`lattices` are those that are boxes."""
    assert case.method.frame is not None
    coarsest, harm = _COARSE[case.method.frame]
    for name in (name for name, species in case.species.items() if species.model == "kinetic"):
        width = min((survey.width for survey in data[name].profile_surveys), default=math.inf)
        if lattice := lattices.get(name):
            yield from about_box(name, data[name], lattice)
            coarseness = lattice.spacing / width
        else:
            coarseness = (case.grid_of(name).resolution or 0.0) * (not data[name].samples)
        if coarseness > coarsest:
            is_box = case.method.frame == "fixed" or case.grid_of(name).cells
            yield (
                f"the spacing of {name} is {coarseness:.2g} times its narrowest scale, so its "
                f"collision rates may be {harm}; "
                + (finer(lattice, width) if lattice and is_box else "lower grid.resolution")
            )
    products = [mass_of(case.species[name]) * lattice.epsilon for name, lattice in lattices.items()]
    if case.method.frame == "fixed" and products and (ratio := max(products) / min(products)) > 1.1:
        yield (
            f"mass × grid.epsilon differs between species by a factor {ratio:.3g}, so they will "
            "end at slightly different temperatures; make each spacing proportional "
            "to 1/√mass, or leave grid.cells out"
        )
