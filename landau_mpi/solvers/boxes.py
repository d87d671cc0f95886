"""The fixed box that a species needs, and its f at a box's nodes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from landau_mpi.arrays import Floats
from landau_mpi.case.initial import per_axis
from landau_mpi.case.schema import Grid
from landau_mpi.errors import InputError
from landau_mpi.parallel import Ranks
from landau_mpi.physics.box import Box
from landau_mpi.physics.distributions import Tabulated
from landau_mpi.problem.initial import InitialData

# The box holds the coming equilibrium to this many thermal speeds, and tails to that many.
_EQUILIBRIUM_REACH, _TAIL_REACH = 6.0, 12.0
_NODES_AT_ONCE = 1 << 16
# The share of a species' mass that may be cut off without a word, and the share that is refused.
_NOTABLE_SHARE, _GROSS_SHARE = 2e-4, 0.1
# Past this spacing, in units of a feature's width, even its density is wrong.
_BLIND = 1.5


@dataclass(frozen=True)
class BoxDemands:
    """What a species asks of its box. `width` is its narrowest scale, now or to come."""

    mass: float
    center: Floats
    half_width: float
    width: float
    occupied_radius: float


def box_demands(
    grid: Grid, data: InitialData, mass: float, drift: Floats, speed: float
) -> BoxDemands:
    now = data.moments
    surveys = [survey for survey in data.surveys if survey.moments.density > 0] or data.surveys
    width = min(speed or math.inf, *(survey.width for survey in surveys))
    if math.isinf(width):
        width = 1.0
    corners = np.vstack([survey.box for survey in surveys])
    center = tidy(now.drift if data.profiles else corners.mean(axis=0), width)
    if grid.center is not None or grid.half_width is not None:
        center = per_axis(grid.center, len(drift))
    spread = math.sqrt(now.variances.max())
    tails = np.abs(now.drift - center).max() + _TAIL_REACH * spread
    if len(surveys) > 1:
        tails = math.inf
    initial = min(np.abs(corners - center).max(), tails)
    half_width = max(initial, np.abs(drift - center).max() + _EQUILIBRIUM_REACH * speed, width)
    if not data.profiles:
        # No particles are made on this lattice, and strays must not blow up the snapshots.
        half_width = min(half_width, np.abs(corners - center).max() * 2 + width)
    # Collisions scatter a drifting species over a sphere about the common drift.
    occupied = np.linalg.norm(now.drift - drift) + 7 * max(spread, speed)
    return BoxDemands(mass, center, float(half_width), width, float(occupied))


def tidy(velocity: Floats, width: float) -> Floats:
    """A velocity rounded to far less than a width, so that round-off does not move a lattice."""
    return np.round(velocity, 6 - math.floor(math.log10(width))) + 0.0


def with_own_grid(grid: Grid, data: InitialData) -> Grid:
    """Gridded data on a cubic lattice brings that lattice, unless the case has another."""
    profile = data.profiles[0] if len(data.surveys) == 1 and data.profiles else None
    if not isinstance(profile, Tabulated) or grid.cells is not None:
        return grid
    (low, high), cells = profile.bounds(), len(profile.axes[0])
    half_width = float(high[0] - low[0]) / 2
    own = Box(tuple(tidy((low + high) / 2, half_width * 1e-6)), half_width, cells)
    cubic = all(
        len(a) == cells and np.allclose(a, b, rtol=0, atol=1e-6 * own.spacing)
        for a, b in zip(profile.axes, own.axes(), strict=True)
    )
    if not cubic or not math.isclose(grid.half_width or half_width, half_width):
        return grid
    center = list(map(float, own.center)) if grid.center is None else grid.center
    update = {"cells": cells, "half_width": grid.half_width or half_width, "center": center}
    return grid.model_copy(update=update)


def share_of_values(ranks: Ranks, name: str, data: InitialData, box: Box) -> Floats:
    """The profiles at this rank's share of the nodes."""
    with ranks.together():
        values = _values_at(data, box, ranks.share(node_count(data, box)))
    if not ranks.max(values.any()) and any(s.moments.density for s in data.profile_surveys):
        raise InputError(
            f"species.{name}.initial is zero at every node of its lattice, whose spacing is "
            f"{box.spacing:.2g}; give species.{name}.grid a center and half_width that fit it"
        )
    return values


def node_count(data: InitialData, box: Box) -> int:
    return box.cells**box.dimension if data.profiles else 0


def _values_at(data: InitialData, box: Box, numbers: range) -> Floats:
    """The sum of the profiles at the nodes with these row-major numbers."""
    first, *others = box.axes()
    plane = box.cells ** len(others)
    planes = range(numbers.start // plane, -(-numbers.stop // plane))
    values = np.zeros((len(planes), *map(len, others)))
    batch = max(1, _NODES_AT_ONCE // plane)
    for start in range(0, len(planes), batch):
        for profile in data.profiles:
            values[start : start + batch] += profile(
                [first[planes[start : start + batch]], *others]
            )
    values = values.ravel()[numbers.start - planes.start * plane :][: len(numbers)]
    data.require_valid(values, lambda index: box.nodes(np.array([numbers.start + index])))
    return values


def box_of_grid(grid: Grid, dimension: int) -> Box:
    """The box of a grid that leaves nothing open."""
    assert grid.cells and grid.half_width
    return Box(tuple(map(float, per_axis(grid.center, dimension))), grid.half_width, grid.cells)


def about_box(name: str, data: InitialData, box: Box) -> Iterator[str]:
    """Warnings about the mass that a box misses. One that cuts off much is refused."""
    density, surveys = data.moments.density, data.profile_surveys
    outside = sum(survey.mass_outside(*box.corners) for survey in surveys)
    cut = (
        f"the box cuts off {100 * outside / (density or 1.0):.2g}% of the mass of {name}; raise "
        "grid.half_width or move grid.center, or leave the box's keys out"
    )
    if outside > _GROSS_SHARE * density:
        raise InputError(cut)
    if outside > _NOTABLE_SHARE * density:
        yield cut
    if narrow := [survey for survey in surveys if _BLIND * survey.width < box.spacing]:
        share = sum(survey.moments.density for survey in narrow) / density
        width = min(survey.width for survey in narrow)
        yield (
            f"{100 * share:.3g}% of the mass of {name} has features {width:.2g} wide, narrower "
            f"than the spacing {box.spacing:.2g}, so even its density will be wrong; "
            + finer(box, width)
        )


def finer(box: Box, width: float) -> str:
    cells = math.ceil(4 * box.half_width / width)
    return f"raise grid.cells to at least {cells}, or leave the box's keys out"
