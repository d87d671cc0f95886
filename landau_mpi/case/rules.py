"""The rules that tie the keys of a case together."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from landau_mpi.case.baths import bath_of
from landau_mpi.case.drives import drives_in, species_in
from landau_mpi.case.messages import not_a_number
from landau_mpi.case.schema import CaseFile, Grid, Method, SpeciesTable, Time, frame_for
from landau_mpi.errors import InputError, nearest
from landau_mpi.physics.formula import parse_formula
from landau_mpi.physics.plasma import NAMED_MASSES
from landau_mpi.problem.fusion import nucleus_of
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.keys import as_list
from landau_mpi.problem.starts import (
    Amount,
    BKWStart,
    FastStart,
    FormulaStart,
    MaxwellianStart,
    Part,
)

_SPECIES_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")
_MOST_SNAPSHOTS = 10**6
# A shell needs about 200/spread² particles.
_THINNEST_SHELL = 0.02
# At the first a Maxwellian takes 10⁶ particles in 2D. Past the second even its density is wrong.
_FINEST, _COARSEST = 0.01, 1.5
WHY_FIXED = 'the frame is fixed by default with grid.epsilon, order = 2, "box" or "particle"'


def check(case: CaseFile) -> None:
    method = about_method(case.method, case.time, case.collisions.gamma)
    frame = about_frame(case.method, [case.grid_of(name) for name in case.species])
    raise_first(_collisions(case), _time(case), method, frame, _all_species(case))
    raise_first(_fusion(case))
    drives_in(case, lambda *_: InitialData("", case.dimension, [], [], []))
    for name, species in case.species.items():
        if species.model == "background" and isinstance(species.initial[0], MaxwellianStart):
            bath_of(case, name, species.initial[0])


def raise_first(*kinds: Iterator[str]) -> None:
    for faults in kinds:
        for fault in faults:
            raise InputError(fault)


def about_gamma(key: str, gamma: float, dimension: int) -> Iterator[str]:
    if not -dimension - 1 <= gamma <= 1:
        yield f"{key} must be between {-dimension - 1} and 1 in {dimension}D, not {gamma:g}"


def _collisions(case: CaseFile) -> Iterator[str]:
    gamma, strength, d = case.collisions.gamma, case.collisions.strength, case.dimension
    yield from about_gamma("collisions.gamma", gamma, d)
    if strength is None and case.units != "SI":
        yield 'collisions.strength is required, unless units = "SI"'
    if strength is None and (d, gamma) != (3, -3):
        yield "collisions.strength is required: Coulomb's law gives it only for 3D and gamma = -3"
    if not isinstance(case.collisions.coulomb_log, str) and strength is not None:
        yield "collisions.coulomb_log has no effect when collisions.strength is given: remove one"
    for key in ("relativistic", "avalanche"):
        if getattr(case.collisions, key) is True and not case.is_coulomb:
            yield f'collisions.{key} needs units = "SI", and Coulomb collisions in 3D'
    if case.collisions.avalanche and case.collisions.relativistic is False:
        yield "collisions.avalanche is relativistic, so collisions.relativistic may not be false"
    for key in ("strength", "coulomb_log"):
        yield from about_matrix(
            f"collisions.{key}", getattr(case.collisions, key), len(case.species)
        )


def about_matrix(key: str, matrix: object, count: int) -> Iterator[str]:
    if not isinstance(matrix, list):
        return
    if len(matrix) != count or any(len(row) != count for row in matrix):
        yield f"{key} must be a number or a {count} × {count} matrix"
    if not np.allclose(matrix, np.transpose(matrix), rtol=1e-12, atol=0):
        yield f"{key} must be a symmetric matrix, or momentum is not conserved"


def _fusion(case: CaseFile) -> Iterator[str]:
    if case.output.fusion and (case.units, case.dimension) != ("SI", 3):
        yield 'output.fusion needs units = "SI" and dimension 3'
    if case.output.fusion and "deuteron" not in map(nucleus_of, species_in(case)):
        yield 'output.fusion needs a species with mass = "deuteron", which all its reactions have'


def _time(case: CaseFile) -> Iterator[str]:
    time, interval = case.time, case.output.snapshot_interval
    if time.duration < 0:
        yield f"time.end = {time.end:g} is before time.start = {time.start:g}"
    if time.step and time.step < 1e-14 * max(map(abs, time.span)):
        yield f"time.step = {time.step:g} is too small to advance the time"
    if interval and interval * _MOST_SNAPSHOTS < time.duration:
        yield f"output.snapshot_interval = {interval:g} asks for over a million snapshots"


def about_method(method: Method, time: Time, gamma: float) -> Iterator[str]:
    if (
        time.step is None
        and time.integrator != "adaptive"
        and method.solver in ("auto", "particle")
    ):
        yield f'time.step is required with time.integrator = "{time.integrator}"'
    if method.pair_sum == "moments" and gamma != 0:
        yield 'method.pair_sum = "moments" needs collisions.gamma = 0'
    if method.gaussian_sum == "tree" and method.entropy == "particle":
        yield 'method.gaussian_sum = "tree" needs method.entropy = "grid"'


def about_frame(method: Method, grids: Sequence[Grid]) -> Iterator[str]:
    if frame_for(method, grids) == "own":
        if method.quadrature == "box" or method.solver == "spectral":
            key = 'quadrature = "box"' if method.quadrature == "box" else 'solver = "spectral"'
            yield f'method.{key} needs method.frame = "fixed"'
    elif any(grid.resolution or grid.grading == "auto" for grid in grids):
        key = "resolution" if any(grid.resolution for grid in grids) else "grading"
        if method.solver == "spectral":
            yield f'method.solver = "spectral" does not take grid.{key}; give grid.cells'
        yield f'grid.{key} needs method.frame = "own"; {WHY_FIXED}'


def about_resolution(key: str, grid: Grid) -> Iterator[str]:
    """Beside a lattice that is spelt out, it is what that came to, which may be anything."""
    is_asked_for = not (grid.cells and grid.epsilon)
    if grid.resolution and is_asked_for and not _FINEST <= grid.resolution <= _COARSEST:
        yield (
            f"{key} must be between {_FINEST} and {_COARSEST}, not {grid.resolution:g}. It is the "
            "spacing over the species' width, so less is finer"
        )


def _formula(key: str, expression: str, dimension: int) -> Iterator[str]:
    try:
        parse_formula(expression, dimension)
    except InputError as error:
        yield f"{key}: {error}"


def _all_species(case: CaseFile) -> Iterator[str]:
    yield from _one_per_axis("grid.center", case.grid.center, case.dimension)
    for name, species in case.species.items():
        if not _SPECIES_NAME.fullmatch(name):
            yield (
                f"the species name {name!r:.70} goes into HDF5 paths and CSV headers, so it must "
                "be a letter followed by letters, digits or _"
            )
        yield from _species(case, f"species.{name}", species)
        if species.model == "kinetic":
            table = f"species.{name}.grid" if species.grid.resolution else "grid"
            yield from about_resolution(f"{table}.resolution", case.grid_of(name))
        else:
            yield from _maxwellian_model(f"species.{name}", species)


def _species(case: CaseFile, key: str, species: SpeciesTable) -> Iterator[str]:
    if isinstance(species.mass, str) and case.units != "SI":
        yield f'{key}.mass must be a number, unless units = "SI"'
    if isinstance(species.mass, str) and species.mass not in NAMED_MASSES:
        yield f"{key}.mass = {species.mass!r} is unknown: {nearest(species.mass, NAMED_MASSES)}"
    yield from _one_per_axis(f"{key}.grid.center", species.grid.center, case.dimension)
    if not (species.initial or species.source):
        yield f"{key}.initial is required, unless there is a source"
    for part in ("initial", "source"):
        for start in getattr(species, part):
            yield from _start(case, f"{key}.{part}", start)
            if isinstance(start, Amount):
                yield from _amount(f"{key}.{part}", start, species.model == "background")


def _start(case: CaseFile, key: str, start: Part) -> Iterator[str]:
    for name in ("drift", "temperature"):
        yield from _one_per_axis(f"{key}.{name}", getattr(start, name, None), case.dimension)
    if isinstance(start, BKWStart) and case.units == "SI":
        yield f'{key}: kind = "bkw" has unit temperature, so it needs units = "none"'
    if isinstance(start, FormulaStart) and key.endswith(".initial"):
        yield from _formula(f"{key}.expression", start.expression, case.dimension)
    if isinstance(start, FastStart):
        yield from _fast(case, key, start)


def _amount(key: str, start: Amount, is_background: bool) -> Iterator[str]:
    is_source = key.endswith(".source")
    if start.power is not None and not is_source:
        yield f"{key}.power is for a source: give {key}.density"
    if start.power is not None and "density" in start.model_fields_set:
        yield f"{key}.power stands in place of its density: remove one"
    for name in () if is_background else ("drift", "temperature", "density")[: 3 - is_source]:
        for value in as_list(getattr(start, name, 0.0)):
            if not isinstance(value, float):
                yield not_a_number(f"{key}.{name}", value)


def _fast(case: CaseFile, key: str, start: FastStart) -> Iterator[str]:
    if start.pitch is not None and (start.direction is not None or case.dimension != 3):
        yield f"{key}.pitch makes a ring about z, so it needs dimension 3 and no direction"
    if start.pitch is None and "pitch_spread" in start.model_fields_set:
        yield f"{key}.pitch_spread needs a pitch"
    if start.direction is None:
        if start.spread < _THINNEST_SHELL:
            yield (
                f"{key}.spread must be at least {_THINNEST_SHELL} without a direction, "
                f"not {start.spread:g}"
            )
    elif len(start.direction) != case.dimension or not any(start.direction):
        yield f"{key}.direction must be {case.dimension} numbers, not all zero"


def _maxwellian_model(key: str, species: SpeciesTable) -> Iterator[str]:
    if fault := why_not_one_maxwellian(species):
        yield f'{key}.model = "{species.model}" needs one isotropic Maxwellian, but {key}.{fault}'


def why_not_one_maxwellian(species: SpeciesTable) -> str | None:
    start, *others = species.initial
    if others:
        return f"initial is a sum of {len(species.initial)} parts"
    if not isinstance(start, MaxwellianStart):
        return f'initial is of kind "{start.kind}"'
    first, *rest = as_list(start.temperature)
    return "initial.temperature differs between the axes" if any(t != first for t in rest) else None


def _one_per_axis(key: str, value: object, dimension: int) -> Iterator[str]:
    if isinstance(value, list) and len(value) != dimension:
        yield f"{key} must be one number or {dimension}, one for each axis, not {len(value)}"
