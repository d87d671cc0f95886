"""The species of a case and its drives, in its units."""

from collections.abc import Callable, Sequence

from landau_mpi.case.schema import CaseFile
from landau_mpi.case.units import charge_of, light_of, mass_of
from landau_mpi.problem.drives import avalanche, drives_of
from landau_mpi.problem.drives.drive import Drive, Setting
from landau_mpi.problem.initial import InitialData
from landau_mpi.problem.species import Species
from landau_mpi.problem.starts import Part


def species_in(case: CaseFile) -> list[Species]:
    tables = case.species.items()
    return [Species(name, mass_of(s), charge_of(case, s), s.model) for name, s in tables]


def drives_in(
    case: CaseFile, surveyed: Callable[[int, Sequence[Part]], InitialData]
) -> list[Drive]:
    span = case.time.span
    physics = case.dimension, case.collisions.gamma, case.units == "SI", light_of(case)
    starts = enumerate(table.initial for table in case.species.values())
    empty = [k for k, parts in starts if all(getattr(part, "density", 1) == 0 for part in parts)]
    setting = Setting(*physics, species_in(case), empty, *span, surveyed)
    drives = drives_of(case.field, case.species.values(), setting)
    return [*drives, *avalanche.drives(setting)] if case.collisions.avalanche else drives
